"""Reading text as editors save it, and writing files whole or not at all."""

import codecs
import contextlib
import itertools
import logging
import os
import re
import secrets
import shutil
import tempfile
import unicodedata
from collections.abc import Callable
from pathlib import Path

from bifur.errors import FileError, Position, SourceError

PathLike = str | os.PathLike[str]
STORED_SUFFIXES = (".h5", ".hdf5")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\ufeff")
)


def read_text(path: Path, limit: int) -> str:
    try:
        with nameable(path).open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise FileError(f"{path} is larger than the limit of {limit:,} bytes")
    return decoded(data, str(path))


def decoded(data: bytes, name: str) -> str:
    """The text, in its composed form and with plain line ends."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data.count(0) > 0.3 * len(data):
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _from_code_page(data, name, data.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        raise FileError(f"{name} is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return unicodedata.normalize("NFC", text.translate(_SPACES))


def _from_code_page(data: bytes, name: str, line: int) -> str:
    """Decode by a Windows code page, the Greek one if its letters stand alone.

    Nothing marks a code page, so the choice is announced.
    """
    letters = rb"[\xc1-\xd6\xd8\xd9\xe1-\xf6\xf8\xf9]"
    is_greek = re.search(letters, data) and not re.search(
        rb"[A-Za-z]%b|%b[A-Za-z]" % (letters, letters), data
    )
    page = "1253" if is_greek else "1252"
    # These pairs are the letters of damaged UTF-8, or Greek in an East Asian code page.
    if not re.search(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|[\x83\xa5\xa6][\x9f-\xff]", data):
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(f"cp{page}")
            logging.getLogger("bifur").warning(
                "%s is not UTF-8, and was read as Windows-%s.", name, page
            )
            return text
    raise SourceError(name, Position(line), "this text's encoding is not clear; save it as UTF-8")


def _draft_in(folder: Path) -> Path:
    return folder / f".bifur-{secrets.token_hex(6)}.part"


def nameable(path: PathLike) -> Path:
    """The path in a form that the system takes: under an ASCII locale, as its UTF-8 bytes."""
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        with contextlib.suppress(UnicodeError):
            return Path(os.fsdecode(str(path).encode(errors="surrogateescape")))
    return Path(path)


def written_somewhere(path: Path, write: Callable[[Path], object]) -> Path:
    """Write to the path or, failing that, to a spare one. Returns the one that was written.

    It saves what took long to compute. On Windows, a viewer that shows a file also holds it.
    """
    try:
        write(path)
    except FileError as error:
        stems = (f"{path.stem}-new{n or ''}" for n in itertools.count())
        for folder in path.parent, Path(tempfile.gettempdir()):
            spare = next(
                p
                for stem in stems
                if not os.path.lexists(nameable(p := folder / f"{stem}{path.suffix}"))
            )
            with contextlib.suppress(FileError):
                write(spare)
                logging.getLogger("bifur").warning("%s. Wrote %s instead.", error, spare)
                return spare
        raise
    return path


def write_atomically(path: PathLike, data: bytes) -> Path:
    """Replace the file in one step, so that a kill or a full disk leaves the old one whole."""
    given = Path(path)
    target = Path(os.path.realpath(nameable(given)))
    draft = _draft_in(target.parent)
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
    """Make the folder and try writing in it, so that a long computation is not in vain."""
    try:
        nameable(folder).mkdir(parents=True, exist_ok=True)
        # On Windows, tempfile takes a refusal for a name that is in use, and tries for hours.
        (probe := _draft_in(nameable(folder))).open("xb").close()
        probe.unlink()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise FileError(f"cannot write to the folder {folder}: {cause}") from None
