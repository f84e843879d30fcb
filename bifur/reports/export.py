"""A diagram's numbers in full, as flat tables and as JSON."""

import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bifur.model import names
from bifur.model.model import Model
from bifur.reports.basin_tables import basins_brief, basins_table, invasions_table, shares_table
from bifur.reports.ensemble_tables import ensemble_brief, ensemble_table
from bifur.reports.plane_tables import plane_brief, plane_table
from bifur.reports.table import Table
from bifur.results.any_result import Result
from bifur.results.basin_record import BasinRecord
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.diagram_record import Branch, DiagramRecord, Regime
from bifur.results.ensemble_record import EnsembleRecord
from bifur.results.plane_record import PlaneRecord
from bifur.results.simulation_record import SimulationRecord, Trajectory
from bifur.results.solutions import Solution


def _columns(first: Sequence[str], diagram: DiagramRecord, last: Sequence[str]) -> list[str]:
    """The headings: the model's names between fixed ones, with a prefix where they clash."""
    own = [diagram.parameter, *diagram.model.variables]
    return [*first, *(f"model.{n}" if n in (*first, *last) else n for n in own), *last]


def _branches(diagram: DiagramRecord) -> Table:
    """A row for each point of each branch. For a cycle, the state is one point of the orbit."""
    variables = diagram.model.variables
    extras = []
    if any(branch.kind == "cycle" for branch in diagram.branches):
        extras = ["period", *(f"{side}({x})" for x in variables for side in ("min", "max"))]
    rows = []
    for branch in diagram.branches:
        columns = [branch.values, *branch.states.values(), branch.stable]
        if branch.minimum and branch.maximum and branch.periods is not None:
            columns += [
                branch.periods,
                *(t[x] for x in variables for t in (branch.minimum, branch.maximum)),
            ]
        blanks = [] if branch.kind == "cycle" else [None] * len(extras)
        cells = zip(*(column.tolist() for column in columns), strict=True)
        rows += [(branch.name, branch.kind, *row, *blanks) for row in cells]
    return Table(_columns(("branch", "kind"), diagram, ("stable", *extras)), rows)


def _points(diagram: DiagramRecord) -> Table:
    of_connections = ("snic", "saddle_quantity", "saddle_focus")
    extras = ("criticality", "omega", "l1", "period", "residual", *of_connections)
    rows = [
        (p.label, p.kind, p.value, *p.state.values(), *(getattr(p, name) for name in extras))
        for p in diagram.points
    ]
    return Table(_columns(("label", "kind"), diagram, extras), rows)


def _regimes(diagram: DiagramRecord) -> Table:
    rows = [
        (regime.low, regime.high, regime.description, regime.persistent)
        for regime in diagram.regimes
    ]
    return Table(("low", "high", "attractors", "persistent"), rows)


_TABLES: dict[str, Callable[[DiagramRecord], Table]] = {
    "branches": _branches,
    "points": _points,
    "regimes": _regimes,
    "invasions": invasions_table,
    "shares": shares_table,
}


def runs_table(runs: Sequence[Trajectory]) -> Table:
    own = [f"model.{x}" if x in ("run", "time") else x for x in runs[0].states]
    rows = [
        (number, *row)
        for number, run in enumerate(runs, start=1)
        for row in np.column_stack([run.times, *run.states.values()]).tolist()
    ]
    return Table(("run", "time", *own), rows)


def table_of(diagram: Result, name: str | None) -> Table:
    if isinstance(diagram, BasinRecord):
        return basins_table(diagram, name or "starts")
    if isinstance(diagram, PlaneRecord):
        return plane_table(diagram, name or "curves")
    if isinstance(diagram, EnsembleRecord):
        return ensemble_table(diagram, name or "samples")
    if isinstance(diagram, SimulationRecord):
        names.resolve(name or "runs", ["runs"], "table")
        return runs_table(diagram.runs)
    return _TABLES[names.resolve(name or "branches", _TABLES, "table")](diagram)


def plain(value: Any) -> Any:
    """Records as JSON's types. A complex number is a pair, and one that is not finite is null."""
    if isinstance(value, Model):
        return plain(value.to_dict())
    if isinstance(value, ComparisonRecord):
        rows = [vars(row) | {"agrees": row.agrees} for row in value]
        return plain({"rows": rows, "uncovered": value.uncovered, "passed": value.passed})
    if dataclasses.is_dataclass(value):
        entries = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if isinstance(value, Branch):
            entries["stop"] = value.stop
        elif isinstance(value, Regime):
            entries |= {"description": value.description, "persistent": value.persistent}
        elif isinstance(value, BasinRecord):
            entries |= basins_brief(value)
        elif isinstance(value, Solution):
            entries["exponents"] = value.exponents
        return {name: plain(entry) for name, entry in entries.items() if entry is not None}
    if isinstance(value, Mapping):
        return {name: plain(entry) for name, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, complex):
        return plain([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value


def brief(diagram: Result) -> dict[str, Any]:
    """The result for JSON, without the points along its branches and orbits."""
    if isinstance(diagram, BasinRecord):
        result = plain(basins_brief(diagram))
        _drop_paths(result["attractors"])
        return dict(result)
    if isinstance(diagram, PlaneRecord):
        return dict(plain(plane_brief(diagram)))
    if isinstance(diagram, EnsembleRecord):
        return dict(plain(ensemble_brief(diagram)))
    if isinstance(diagram, SimulationRecord):
        shown = ("start", "history", "final", "outcome", "message", "attractor", "complete")
        return {"runs": plain([{n: getattr(run, n) for n in shown} for run in diagram.runs])}
    branches = [
        {"kind": b.kind, "name": b.name, "low": b.values.min(), "high": b.values.max()}
        | {"stop": b.stop, "ends": b.ends}
        | ({"limit": b.limit, "saddles": b.saddles} if b.limit is not None else {})
        for b in diagram.branches
    ]
    fields = ("name", "parameter", "range", "engine", "complete", "points", "regimes", "remarks")
    entries = {name: getattr(diagram, name) for name in fields} | {"branches": branches}
    optional = "comparison", "shares", "search"
    extras = {name: own for name in optional if (own := getattr(diagram, name))}
    result = plain(entries | extras)
    _drop_paths(
        result["points"] + [a for regime in result["regimes"] for a in regime["attractors"]]
    )
    return dict(result)


def _drop_paths(entries: list[dict[str, Any]]) -> None:
    for entry in entries:
        entry.pop("orbit", None)
        entry.pop("peaks", None)


def json_text(value: Any, *, indent: int | None = 2) -> str:
    return json.dumps(plain(value), indent=indent, allow_nan=False) + "\n"
