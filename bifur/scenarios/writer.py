"""The scenario file that computes a result again."""

import json
from collections.abc import Mapping
from typing import Any

import tomli_w

from bifur.results.basin_record import BasinRecord
from bifur.results.diagram_record import DiagramRecord
from bifur.results.plane_record import PlaneRecord
from bifur.results.settings import Settings


def _job(
    result: DiagramRecord | PlaneRecord | BasinRecord, show: list[str], log: str | None
) -> tuple[str, dict[str, Any]]:
    """The name of the result's list in the scenario, and its entry there."""
    if isinstance(result, BasinRecord):
        box = {"ranges": result.ranges, "start": result.start, "samples": result.labels.size}
        return "basins", {"name": result.name, "show": show or None, **box}
    claims = json.loads(result.comparison.claims) if result.comparison else None
    entry = {"name": result.name, "cycles": result.has_cycles, "log": log, "claims": claims or None}
    if isinstance(result, PlaneRecord):
        shown = "persistence" if show == ["persistence"] else None
        return "planes", entry | {"ranges": result.ranges, "show": shown}
    own: dict[str, Any] = {"parameter": result.parameter, "range": result.range}
    if result.shares:
        own["basins"] = {"ranges": result.shares.ranges, "start": result.shares.start}
    return "diagrams", own | {"show": show or None} | entry


def scenario_text(
    result: DiagramRecord | PlaneRecord | BasinRecord, show: list[str], log: str | None,
    names: Mapping[str, str],
) -> str:  # fmt: skip
    """The scenario as TOML. It holds the whole model, so it needs no other file."""
    title, job = _job(result, show, log)
    usual = vars(Settings())
    tables = {
        "model": {key: value for key, value in result.model.to_dict().items() if value},
        "settings": {key: v for key, v in vars(result.settings).items() if v != usual[key]},
        "names": dict(names),
    }
    return str(
        tomli_w.dumps(_without_none({k: v for k, v in tables.items() if v} | {title: [job]}))
    )


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list | tuple) else value
