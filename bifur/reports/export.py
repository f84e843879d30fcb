"""A diagram's numbers in full, as flat tables and as JSON."""

import dataclasses
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bifur.model import names
from bifur.model.model import Model
from bifur.reports.table import Table
from bifur.results.comparison import ComparisonRecord
from bifur.results.records import Branch, DiagramRecord, Regime


def _columns(first: Sequence[str], diagram: DiagramRecord, last: Sequence[str]) -> list[str]:
    """The model's names stand between fixed ones, and give way if they are the same."""
    own = [diagram.parameter, *diagram.model.variables]
    return [*first, *(f"model.{n}" if n in (*first, *last) else n for n in own), *last]


def _branches(diagram: DiagramRecord) -> Table:
    rows = []
    for branch in diagram.branches:
        columns = [branch.values, *branch.states.values(), branch.stable]
        cells = zip(*(column.tolist() for column in columns), strict=True)
        rows += [(branch.name, branch.kind, *row) for row in cells]
    return Table(_columns(("branch", "kind"), diagram, ("stable",)), rows)


def _points(diagram: DiagramRecord) -> Table:
    extras = ("criticality", "omega", "l1", "period", "residual")
    rows = [
        (p.label, p.kind, p.value, *p.state.values(), *(getattr(p, name) for name in extras))
        for p in diagram.points
    ]
    return Table(_columns(("label", "kind"), diagram, extras), rows)


def _regimes(diagram: DiagramRecord) -> Table:
    rows = [(regime.low, regime.high, regime.description) for regime in diagram.regimes]
    return Table(("low", "high", "attractors"), rows)


_TABLES: dict[str, Callable[[DiagramRecord], Table]] = {
    "branches": _branches,
    "points": _points,
    "regimes": _regimes,
}


def table_of(diagram: DiagramRecord, name: str) -> Table:
    return _TABLES[names.resolve(name, _TABLES, "table")](diagram)


def plain(value: Any) -> Any:
    """Records as JSON's types. A complex number is a pair, and one that is not finite is null."""
    if isinstance(value, Model):
        return plain(value.to_dict())
    if isinstance(value, ComparisonRecord):
        rows = [vars(row) | {"agrees": row.agrees} for row in value]
        return plain({"rows": rows, "uncovered": value.uncovered, "passed": value.passed})
    if dataclasses.is_dataclass(value):
        entries = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        entries |= {"stop": value.stop} if isinstance(value, Branch) else {}
        entries |= {"description": value.description} if isinstance(value, Regime) else {}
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


def brief(diagram: DiagramRecord) -> dict[str, Any]:
    """All but the points along the branches."""
    branches = [
        {"kind": b.kind, "name": b.name, "low": b.values.min(), "high": b.values.max()}
        | {"stop": b.stop, "ends": b.ends}
        for b in diagram.branches
    ]
    fields = ("name", "parameter", "range", "engine", "complete", "points", "regimes", "remarks")
    entries = {name: getattr(diagram, name) for name in fields} | {"branches": branches}
    return plain(entries | ({"comparison": diagram.comparison} if diagram.comparison else {}))


def json_text(value: Any, *, indent: int | None = 2) -> str:
    return json.dumps(plain(value), indent=indent, allow_nan=False) + "\n"
