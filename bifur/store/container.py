"""Opening and writing a bifur file safely, whatever it holds."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bifur.errors import FileError, InputError
from bifur.files import PathLike, nameable, write_atomically

FORMAT_VERSION = 1
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# What HDF5 and the readers raise on damaged or missing entries.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, AttributeError)
_TEXT = h5py.string_dtype()
# Compression, which a user may have applied since, gains at most about so many times.
_BEST_COMPRESSION = 1000

Group = Any  # h5py ships no types


@contextmanager
def writing(path: PathLike, content: str) -> Iterator[Group]:
    """Build the file in memory: HDF5 copes badly with a full disk."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        file.attrs.update(format="bifur", format_version=FORMAT_VERSION, content=content)
        yield file
    write_atomically(path, buffer.getvalue())


@contextmanager
def amending(path: PathLike) -> Iterator[Group]:
    if not os.access(path, os.W_OK):
        raise FileError(f"cannot write {path}: it is read-only")
    buffer = io.BytesIO(Path(path).read_bytes())
    with h5py.File(buffer, "r+") as file:
        yield file
    write_atomically(path, buffer.getvalue())


@contextmanager
def reading(source: PathLike) -> Iterator[Group]:
    path = nameable(source)
    try:
        with path.open("rb") as stream:
            is_hdf5 = stream.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    try:
        # Through a stream, HDF5 neither locks the file nor minds who else has it open.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            _check_header(path, file)
            _check_self_contained(path, file)
            yield file
    except (InputError, *_DAMAGE) as error:
        if not is_hdf5:
            raise FileError(f"{path} is not an HDF5 file") from None
        detail = str(error.args[0] if isinstance(error, KeyError) else error)
        fault = "truncated" if "truncated" in detail else f"damaged ({detail})"
        raise FileError(f"{path} is {fault}; copy or compute it again") from None


def _check_header(path: Path, file: Group) -> None:
    marker = file.attrs.get("format")
    if not (isinstance(marker, str) and marker == "bifur"):
        raise FileError(f"{path} is an HDF5 file, but not one that bifur wrote")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, which is newer than this bifur reads "
            f"({FORMAT_VERSION}); upgrade bifur"
        )


def _check_self_contained(path: Path, file: Group) -> None:
    """HDF5 can point into other files, and can declare far more data than it holds."""
    size = path.stat().st_size

    def foreign_entry(name: str, link: object) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return name
        entry = file[name]
        if isinstance(entry, h5py.Dataset):
            is_hollow = entry.nbytes > _BEST_COMPRESSION * size
            return name if entry.external or entry.is_virtual or is_hollow else None
        return None

    if name := file.visititems_links(foreign_entry):
        raise FileError(f"{path} is refused: its entry {name!r} refers to data outside the file")


def subgroup(parent: Group, name: str) -> Group:
    return parent.create_group(name, track_order=True)


def put_texts(parent: Group, name: str, texts: Iterable[str]) -> None:
    parent.create_dataset(name, data=np.array([str(text) for text in texts], dtype=_TEXT))


def get_texts(parent: Group, name: str) -> list[str]:
    return list(parent[name].asstr()[()])


def put_table(parent: Group, name: str, entries: Mapping[str, Any]) -> None:
    """A dataset for each entry. The keys are identifiers, so they are safe as HDF5 names."""
    group = subgroup(parent, name)
    for key, value in entries.items():
        group[key] = value


def get_table(parent: Group, name: str) -> dict[str, Any]:
    return {
        key: entry.asstr()[()] if entry.dtype.kind == "O" else entry[()]
        for key, entry in parent[name].items()
    }
