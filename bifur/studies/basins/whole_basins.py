"""From a model and a box of starts to its basins; and their shares along a diagram."""

import dataclasses
import logging
from collections.abc import Mapping

import numpy as np

from bifur.arrays import Indices
from bifur.continuation.dynamics import Study
from bifur.errors import InputError
from bifur.model.model import Model
from bifur.results.basin_record import (
    ESCAPED,
    OUT_OF_BOUNDS,
    UNSETTLED,
    BasinRecord,
    share_of,
)
from bifur.results.diagram_record import DiagramRecord, Shares
from bifur.results.settings import Settings
from bifur.results.solutions import Solution, with_extremes
from bifur.studies.basins.portrait import separatrices
from bifur.studies.basins.request import Ranges
from bifur.studies.basins.sorting import FIRST_LOOK, sort_starts
from bifur.studies.basins.starts import Starts, held_values, ranges_around, starts_in
from bifur.studies.diagram.attractors.survey import spread_over
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.whole_diagram import compute_diagram
from bifur.studies.remarks import Remarks
from bifur.studies.simulate.trajectories import IDLE_SPAN, with_idle_parameter
from bifur.tolerances import OFF_CENTRE
from bifur.version import library_versions

# By the number of variables that vary, up to three.
_USUAL_STARTS = {1: 1000, 2: 200 * 200, 3: 8192}
# A few starts always lie on the edge of a basin. More than this share need explaining.
_ON_EDGES = 0.02
_STARTS_ALONG = 1024
# Along a diagram: the values, and how far inside its ends a regime gets two more.
_VALUES, _MOST_REGIMES, _INSIDE = 24, 8, 0.01
_log = logging.getLogger("bifur")


def _sorted(solver: Solver, value: float, starts: Starts) -> tuple[Indices, list[Solution]]:
    if not starts.is_valid.any():
        raise InputError("no start in these ranges is within the model's bounds", ("ranges",))
    states = starts.states[starts.is_valid][:, solver.faces.system.kept]
    labels = np.full(starts.is_valid.shape, OUT_OF_BOUNDS)
    labels[starts.is_valid], attractors = sort_starts(solver, value, states)
    order = sorted(range(len(attractors)), key=lambda k: -share_of(labels, k))
    labels[labels >= 0] = np.argsort(order)[labels[labels >= 0]]
    return labels, [with_extremes(attractors[k]) for k in order]


def _fitted_ranges(solver: Solver, value: float, start: Mapping[str, float]) -> Ranges:
    system, equilibria = solver.faces.system, solver.at(value)
    if not (ranges := ranges_around(system, equilibria, start)):
        raise InputError("every variable is held; leave at least one out", ("start",))
    starts = starts_in(system, ranges, held_values(system, ranges, start), FIRST_LOOK)
    return ranges_around(system, equilibria + _sorted(solver, value, starts)[1], start)


@np.errstate(all="ignore")
def compute_basins(
    model: Model, ranges: Ranges | None, start: Mapping[str, float], count: int | None, name: str,
    settings: Settings,
) -> BasinRecord:  # fmt: skip
    wider, idle = with_idle_parameter(model)
    remarks, value = Remarks(), wider.parameters[idle]
    solver = Solver(
        compute_diagram(wider, idle, IDLE_SPAN, name, settings, "native", False, remarks)
    )
    system, notes = solver.faces.system, Remarks()
    ranges = ranges or _fitted_ranges(solver, value, start)
    held = held_values(system, ranges, start)
    starts = starts_in(system, ranges, held, count or _USUAL_STARTS[min(len(ranges), 3)])
    labels, attractors = _sorted(solver, value, starts)
    equilibria = solver.at(value)
    is_planar = system.field.size == len(ranges) == 2 and system.dynamics.supports(Study.PORTRAIT)
    for text in remarks.on_model:
        notes.add(text)
    for text in system.shortfalls:
        notes.add_failure(text)
    _review(labels, attractors, notes)
    return BasinRecord(
        model=model, name=name, ranges=ranges, start=held, labels=labels, attractors=attractors,
        starts=dict(zip(model.variables, np.moveaxis(starts.states, -1, 0).copy(), strict=True)),
        errors=np.array([starts.error(labels, k) for k in range(len(attractors))]),
        equilibria=equilibria, remarks=notes.texts, complete=notes.complete, settings=settings,
        separatrices=[*separatrices(solver.faces.holding(range(2)), value, equilibria)]
        if is_planar
        else [],
        is_planar=is_planar, versions=library_versions(),
    )  # fmt: skip


def _review(labels: Indices, attractors: list[Solution], remarks: Remarks) -> None:
    if escaped := share_of(labels, ESCAPED):
        remarks.add(
            f"{escaped:.2%} of the runs escape: they grow without bound, leave the orthant or the "
            "bounds, or reach a state where the equations are undefined."
        )
    if unsettled := share_of(labels, UNSETTLED):
        (remarks.add_failure if unsettled > _ON_EDGES else remarks.add)(
            f"{unsettled:.2%} of the runs do not settle on an attractor. They may start on the "
            "edge of a basin, be slow, or end on neutral cycles or a line of equilibria."
        )
    if outside := int((labels == OUT_OF_BOUNDS).sum()):
        remarks.add(f"{outside} starts are outside the model's bounds, and do not count.")
    if names := [repr(a.name) for a in attractors if not a.stable]:
        remarks.add(f"Runs reach {', '.join(names)} only because a variable starts at zero.")


@np.errstate(all="ignore")
def with_shares(
    diagram: DiagramRecord, ranges: Ranges | None, start: Mapping[str, float], count: int | None
) -> DiagramRecord:
    solver = Solver(diagram)
    system, values = solver.faces.system, _values_along(diagram)
    known = [attractor for regime in diagram.regimes for attractor in regime.attractors]
    ranges = ranges or ranges_around(system, known, start)
    held = held_values(system, ranges, start)
    starts, (escaped, unsettled) = (
        starts_in(system, ranges, held, count or _STARTS_ALONG),
        np.zeros((2, len(values))),
    )
    tables: dict[str, np.ndarray] = {}
    for k, value in enumerate(values):
        _log.info("Basins at %s = %.6g", diagram.parameter, value)
        labels, attractors = _sorted(solver, value, starts)
        escaped[k], unsettled[k] = share_of(labels, ESCAPED), share_of(labels, UNSETTLED)
        for label, attractor in enumerate(attractors):
            table = tables.setdefault(_name_in(diagram, attractor), np.zeros((2, len(values))))
            table[:, k] += share_of(labels, label), starts.error(labels, label)
    fractions, errors = ({name: table[row] for name, table in tables.items()} for row in (0, 1))
    shares = Shares(
        ranges=ranges, start=held, values=np.array(values), fractions=fractions, errors=errors,
        escaped=escaped, unsettled=unsettled,
    )  # fmt: skip
    return dataclasses.replace(diagram, shares=shares)


def _name_in(diagram: DiagramRecord, attractor: Solution) -> str:
    """The two stable parts of a folded branch are told apart by their order along it."""
    branch = next((b for b in diagram.branches if b.identity == attractor.identity), None)
    if branch is None:
        return attractor.name
    firsts = np.flatnonzero(np.diff(branch.stable, prepend=False) & branch.stable)
    parts = np.split(np.arange(len(branch.values)), firsts[1:])
    spans = [branch.values[part[branch.stable[part]]] for part in parts] if len(firsts) else []
    overlaps = any(
        a.min() < b.max() and b.min() < a.max() for k, a in enumerate(spans) for b in spans[:k]
    )
    if not overlaps:
        return attractor.name
    table, own = branch.maximum or branch.states, attractor.maximum or attractor.state
    gaps = sum(np.nan_to_num(abs(table[x] - own[x]) / np.ptp(table[x])) for x in table)
    nearest = int(np.argmin(np.where(branch.stable, gaps, np.inf)))
    return f"{attractor.name}, part {np.searchsorted(firsts, nearest, 'right')}"


def _values_along(diagram: DiagramRecord) -> list[float]:
    values = spread_over(diagram.range, (np.arange(_VALUES) + OFF_CENTRE) / _VALUES)
    for regime in sorted(diagram.regimes, key=lambda r: r.low - r.high)[:_MOST_REGIMES]:
        inside = _INSIDE * (regime.high - regime.low)
        values += [regime.low + inside, regime.high - inside]
    return sorted(values)
