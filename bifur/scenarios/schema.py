"""The shape of a scenario file."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from bifur.errors import InputError
from bifur.model import names


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class ModelEntry(Entry):
    name: str | None = None
    model: Any = None
    set: dict[str, Any] = {}


class BoxEntry(Entry):
    ranges: dict[str, Any] = {}
    start: dict[str, Any] = {}
    samples: int | None = None


class BasinsEntry(ModelEntry, BoxEntry):
    show: list[str] | None = None


class JobEntry(ModelEntry):
    cycles: bool = True
    log: bool | Literal["x", "y", "xy", "none"] | None = None
    claims: Any = None


class DiagramEntry(JobEntry):
    parameter: str
    range: Any
    show: str | list[str] | None = None
    basins: BoxEntry | None = None


class PlaneEntry(JobEntry):
    ranges: dict[str, Any]
    show: Literal["attractors", "persistence"] | None = None


class ScenarioEntry(Entry):
    name: str | None = None
    description: str = ""
    model: Any = None
    set: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    where: dict[str, Any] = {}
    names: dict[str, str] = {}
    diagrams: list[DiagramEntry] = []
    planes: list[PlaneEntry] = []
    basins: list[BasinsEntry] = []


Shape = TypeVar("Shape", bound=Entry)


def validated(shape: type[Shape], data: Mapping[str, Any]) -> Shape:
    try:
        return shape.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    place, keys = _located(shape, error["loc"])
    if error["type"] == "extra_forbidden":
        raise InputError(names.unknown(str(place[-1]), keys, "key"), place)
    if error["type"] == "missing":
        raise InputError(f"the key {place[-1]!r} is missing", place[:-1])
    if error["type"] == "list_type" and isinstance(error["input"], dict):
        raise InputError(f"write [[{place[-1]}]], with double brackets", place)
    wanted = error["msg"].replace("Input should be", "expected").replace("dictionary", "table")
    raise InputError(f"{wanted}, not {error['input']!r}", place)


def _located(
    shape: type[Entry] | None, path: tuple[str | int, ...]
) -> tuple[tuple[str | int, ...], list[str]]:
    """The path without pydantic's names for the members of a union, and the keys allowed there."""
    keys: list[str] = []
    for depth, key in enumerate(path):
        if isinstance(key, str):
            if shape is None:
                return path[:depth], keys
            keys = list(shape.model_fields)
            inner = get_args(shape.model_fields[key].annotation) if key in keys else ()
            shape = next((t for t in inner if isinstance(t, type) and issubclass(t, Entry)), None)
    return path, keys
