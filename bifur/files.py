"""Reading text as editors save it, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
import tempfile
from pathlib import Path

from bifur.errors import FileError

PathLike = str | os.PathLike[str]
STORED_SUFFIXES = (".h5", ".hdf5")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with plain line ends."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(f"{path}, line {line}: this is not UTF-8 text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: PathLike, data: bytes) -> Path:
    """Replace the file in one step, so that a kill or a full disk leaves the old one whole."""
    given = Path(path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f".bifur-{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"cannot write {given}: it exists and is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"cannot write {given}: {error.strerror}") from None
    return given


def make_folder(folder: Path) -> None:
    """Find out before a long computation whether its result can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise FileError(f"cannot write to the folder {folder}: {cause}") from None
