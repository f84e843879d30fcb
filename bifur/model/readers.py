"""Models from TOML files and from the catalogue."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bifur.errors import FileError, InputError
from bifur.model import names
from bifur.model.model import Model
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
        return path.is_file()
    except OSError:
        return False


def read_model(path: Path) -> Model:
    file = TomlFile(path)
    if is_scenario(file):
        raise FileError(f"{path} is a scenario, not a model; run it with `bifur run` alone")
    with file.locating_errors():
        return model_from_table(file.data, path.stem)


def is_scenario(file: TomlFile) -> bool:
    return "equations" not in file.data and bool({"model", "diagrams", "planes"} & file.data.keys())


def model_from_table(table: Mapping[str, Any], default_name: str) -> Model:
    for key, entries in table.items():
        if key not in _KEYS:
            raise InputError(names.unknown(key, _KEYS, "key"), (key,))
        if isinstance(entries, Mapping) and "nonnegative" in entries:
            raise InputError("move this line above the first [table]", (key, "nonnegative"))
    if "equations" not in table:
        raise InputError("the model has no [equations] table")
    return Model(**{"name": default_name, **table})
