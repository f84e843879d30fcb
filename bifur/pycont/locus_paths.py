"""Paths of special equilibria in two parameters."""

import itertools
from collections.abc import Iterator

import numpy as np

from bifur.arrays import Floats, equal_runs
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.curves.chart import Chart, LocusPoint, ParameterPlane, condition_at
from bifur.continuation.curves.conditions import Condition
from bifur.continuation.curves.degeneracies import Degeneracy, Reader, one_for_each_position
from bifur.continuation.curves.locus import Locus
from bifur.continuation.curves.locus_problem import follow_locus
from bifur.continuation.system import System
from bifur.dynamics import KINDS
from bifur.errors import InputError
from bifur.model.model import Model
from bifur.pycont.equilibrium_paths import start_of
from bifur.pycont.paths import LABELS, Path, Spans, label_special, steady_point
from bifur.pycont.points import Point
from bifur.results.kinds import PointKind
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.tolerances import NEWTON

_KINDS: dict[str, PointKind] = {
    "LP": "saddle-node", "H": "hopf", "FD": "saddle-node", "FL": "period-doubling",
    "NS": "neimark-sacker",
}  # fmt: skip
# A script's Hopf point may be rounded: the critical pair's growth is up to this share of the
# fastest rate.
_AT_HOPF = 1e-2


def critical_frequency(system: System, u: Floats) -> float:
    """The frequency at a Hopf point: 0 at a Bogdanov-Takens point, or at a double multiplier 1."""
    changes = np.linalg.eigvals(system.field.rates(u[None])[1][0, :, :-1])
    values = system.dynamics.exponents_of_change(changes.astype(complex))
    if pairs := list(itertools.combinations(values, 2)):
        a, b = min(pairs, key=lambda pair: abs(pair[0].real) + abs(pair[0] + pair[1]))
        if abs(a.real) + abs(a + b) <= _AT_HOPF * max(abs(values).max(), 1.0):
            return float(abs(a.imag))
    raise InputError("initpoint is not a Hopf point")


def _locus_through(
    plane: ParameterPlane, condition: Condition, xpq: Floats, kappa: float
) -> Locus | None:
    """The curve through a rounded start. It may hold both parameters there, as at a cusp."""
    for tangent in np.eye(len(xpq))[::-1]:
        chart = Chart(plane, condition, LocusPoint(xpq, tangent, kappa), np.zeros(2))
        sample, is_solved = chart.first_sample(tangent)
        seed = chart.point_of(sample)._replace(tangent=tangent)
        if is_solved and (locus := follow_locus(plane, condition, seed, Settings())):
            return locus
    return None


def locus_path(model: Model, spans: Spans, kind: str) -> Path:
    plane = ParameterPlane(KINDS, model, spans, passes_takens=kind == "H")
    system = plane.system
    xpq = np.append(start_of(system), model.parameters[system.second])
    omega = critical_frequency(system, plane.go_to(xpq)) if kind in ("H", "NS") else None
    condition = condition_at(plane, xpq, _KINDS[kind], omega)
    if (locus := _locus_through(plane, condition, xpq, condition.kappa_for(omega))) is None:
        raise InputError(f"initpoint is not a regular {_KINDS[kind]} point")

    def labelled(point: LocusPoint) -> Point:
        second = point.xpq.item(-1), point.tangent.item(-1)
        result = steady_point(system, kind, plane.go_to(point.xpq), point.tangent[:-1], second)
        result.labels[kind]["data"].w = condition.omega_for(point.kappa)
        return result

    entries = {float(k): labelled(point) for k, point in enumerate(locus.points)}
    for found in one_for_each_position(d for d in _degeneracies(locus) if d.kind in LABELS):
        entries[found.position] = special = labelled(found.point)
        data = {"l1": 0.0} if found.kind == "generalized-hopf" else {}
        label_special(special, LABELS[found.kind], w=condition.omega_for(found.point.kappa), **data)
    positions = sorted(entries)
    points = [entries[position] for position in positions]

    def between(k: int, s: float) -> Point:
        step, position = int(positions[k]), positions[k] + s * (positions[k + 1] - positions[k])
        return labelled(locus.steps[step].exact(position - step))

    start = min(range(len(locus.points)), key=lambda k: plane.distance(xpq, locus.points[k].xpq))
    return Path(
        points,
        between,
        positions.index(start),
        locus.ends[0] is Stop.CLOSED,
        (locus.ends[0].failed, locus.ends[1].failed),
    )


def _degeneracies(locus: Locus) -> Iterator[Degeneracy]:
    """The points of codimension two.

    As in PyCont, a Hopf curve goes on along neutral saddles. Nothing is sought on those.
    """
    if locus.condition.sort != "hopf":
        yield from (reader := Reader(locus)).degeneracies(reader.read_all())
        return
    is_hopf = np.array([point.kappa > 0 for point in locus.points])
    for k, step in enumerate(locus.steps):
        if is_hopf[k] != is_hopf[k + 1]:
            s = bracketed_root(lambda s, step=step: step.exact(s).kappa, NEWTON)  # type: ignore[misc]
            yield Degeneracy("bogdanov-takens", k + s, step.exact(s), 0.0)
    for is_whole, first, last in equal_runs(is_hopf[1:] & is_hopf[:-1]):
        if is_whole:
            part = Locus(locus.plane, locus.condition, locus.steps[first:last])
            for found in (reader := Reader(part)).degeneracies(reader.read_all()):
                yield found._replace(position=first + found.position)
