"""Models from files of every format, and from the catalogue."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bifur.errors import FileError, InputError, SourceError
from bifur.files import nameable, read_text
from bifur.model import names
from bifur.model.formats.draft import LineError
from bifur.model.formats.plain import model_from_text
from bifur.model.formats.xpp import model_from_ode
from bifur.model.model import Model
from bifur.model.size_limits import MAX_FILE_BYTES
from bifur.model.toml_file import TomlFile

_CATALOGUE = Path(__file__).with_name("catalogue")
_KEYS = tuple(inspect.signature(Model).parameters)


def catalogue_names() -> list[str]:
    return sorted(path.stem for path in _CATALOGUE.glob("*.toml"))


def model_path(source: str | Path, folder: Path = Path()) -> Path:
    """The file of a catalogue name or of a path relative to `folder`. The catalogue comes first."""
    if source in catalogue_names():
        return _CATALOGUE / f"{source}.toml"
    path = folder / source
    if isinstance(source, Path) or path.suffix or path.parent != folder or _is_file(path):
        return path
    raise InputError(names.unknown(source, catalogue_names(), "model"))


def _is_file(path: Path) -> bool:
    try:
        return nameable(path).is_file()
    except OSError:
        return False


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    use: str | None = None
    ignore_events: bool = False


_SUFFIXES = {".toml": "toml", ".ode": "ode", ".xml": "sbml", ".sbml": "sbml", ".txt": "text"}


def read_model(path: Path, options: ImportOptions | None = None) -> Model:
    return model_from_source(read_text(path, MAX_FILE_BYTES), path, options)


def format_of(text: str, path: Path) -> str:
    """The file's format, by its name or else by what only one format has."""
    if (kind := _SUFFIXES.get(path.suffix.lower(), "text")) != "text":
        return kind
    if text.lstrip().startswith("<"):
        return "sbml"
    if re.search(r"(?m)^[ \t]*+\[equations\]", text):
        return "toml"
    if re.search(r"(?im)^[ \t]*+(?:(?:p|par|params?|init)[ \t]++\w++ *+=|done *+$|@)", text):
        return "ode"
    return "text"


def model_from_source(text: str, path: Path, options: ImportOptions | None = None) -> Model:
    """The model in a text of any format. `path` only names the text: it is not opened."""
    kind, options = format_of(text, path), options or ImportOptions()
    if options.use is not None and kind != "ode":
        raise InputError(f"only an .ode file has named sets, and {path} is not one")
    if kind == "toml":
        file = TomlFile(path, text)
        if is_scenario(file):
            raise FileError(f"{path} is a scenario, not a model; run it with `bifur run` alone")
        with file.locating_errors():
            return model_from_table(file.data, path.stem)
    try:
        if kind == "sbml":
            return _sbml_reader()(Model, text, path.stem, options.ignore_events)
        if kind == "ode":
            return model_from_ode(Model, text, path.stem, options.use)
        return model_from_text(Model, text, path.stem)
    except LineError as error:
        raise SourceError(path, error.position, error.cause) from None
    except InputError as error:
        raise SourceError(path, None, str(error)) from None


def _sbml_reader() -> Callable[..., Model]:
    try:
        from bifur.model.formats.sbml import model_from_sbml
    except ImportError:
        raise InputError('reading SBML needs an extra: pip install "bifur[sbml]"') from None
    return model_from_sbml


def is_scenario(file: TomlFile) -> bool:
    return "equations" not in file.data and bool(
        {"model", "diagrams", "planes", "basins"} & file.data.keys()
    )


def model_from_table(table: Mapping[str, Any], default_name: str) -> Model:
    for key, entries in table.items():
        if key not in _KEYS:
            raise InputError(names.unknown(key, _KEYS, "key"), (key,))
        if isinstance(entries, Mapping) and "nonnegative" in entries:
            raise InputError("move this line above the first [table]", (key, "nonnegative"))
    if "equations" not in table:
        raise InputError("the model has no [equations] table")
    return Model(**{"name": default_name, **table})
