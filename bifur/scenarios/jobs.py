"""A checked request for one computation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bifur.model.model import Model
from bifur.model.specification import parameter_named
from bifur.results.settings import Settings
from bifur.studies.basins.request import StartBox


@dataclass(frozen=True, kw_only=True)
class Job:
    name: str
    model: Model
    cycles: bool = True
    settings: Settings = field(default_factory=Settings)
    show: str | list[str] | None = None
    log: bool | str | None = None
    claims: Any = None
    study: str = ""  # the description of its scenario


@dataclass(frozen=True, kw_only=True)
class DiagramJob(Job):
    parameter: str
    range: tuple[float, float]
    basins: StartBox | None = None


@dataclass(frozen=True, kw_only=True)
class PlaneJob(Job):
    ranges: dict[str, tuple[float, float]]
    names: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class BasinsJob(Job):
    box: StartBox
    shaded: bool = True


def default_name(model: Model, parameters: list[str], changes: Mapping[str, Any]) -> str:
    """A name such as "herd w6, w8=0.3", so that runs that differ do not overwrite each other."""
    values = model.parameters
    changed = dict.fromkeys(parameter_named(model, name) for name in changes)
    parts = [*parameters, *(f"{name}={values[name]:.12g}" for name in changed)]
    return f"{model.name} {', '.join(parts)}"
