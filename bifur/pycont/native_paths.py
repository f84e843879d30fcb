"""One native curve through a starting point, as PyCont's labelled points on both sides of it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation import driver
from bifur.continuation.curves.chart import Mark, Sheet, condition_at
from bifur.continuation.curves.degeneracies import Reader, one_for_each_place
from bifur.continuation.curves.locus_problem import follow_locus
from bifur.continuation.equilibria.curve import Sign
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.equilibria.normal_forms import classify
from bifur.continuation.equilibria.switching import seed_at
from bifur.continuation.faces import Faces
from bifur.continuation.orbits import conversion, starts
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.orbits.cycle_events import Events
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.system import System
from bifur.errors import InputError
from bifur.kernels.samples import POINT, TANGENT
from bifur.model.model import Model
from bifur.pycont.crossings import through_crossings
from bifur.pycont.points import Point, args
from bifur.results.settings import Settings
from bifur.results.stops import Stop

Spans = Mapping[str, tuple[float, float]]
_LABELS = {
    "saddle-node": "LP", "hopf": "H", "cusp": "CP", "bogdanov-takens": "BT", "zero-hopf": "ZH",
    "generalized-hopf": "GH", "double-hopf": "DH", "cycle-fold": "LPC", "period-doubling": "PD",
    "torus": "NS",
}  # fmt: skip
_SETTINGS = Settings(max_step=0.05)
# As in PyCont, these are absolute: a real part that has no sign, and a rate that is zero.
_NEUTRAL, _RESIDUAL = 1e-6, 1e-6
# With a greater condition number, a start is at a fold, and its parameter must move too.
_SINGULAR = 1e7
# In scaled terms: Newton's last step, and what it leaves of a variable that is zero.
_CONVERGED, _ROUNDED_ZERO = 1e-11, 1e-12
# In scaled length from a branch point, along the direction that the script gives.
_OFF_BRANCH = 1e-3
# A script's Hopf point may be rounded: its real part is up to this share of its frequency.
_AT_HOPF = 1e-3
# With no diagram to know the saddles, a period that has grown so much shows one.
_LONG_PERIOD = 20


class Path(NamedTuple):
    points: list[Point]
    start: int
    is_closed: bool = False
    failed: tuple[bool, bool] = (False, False)


def _stability(real: Floats) -> str:
    return "S" if (real < -_NEUTRAL).all() else "U" if (real > _NEUTRAL).all() else "N"


def _settled(system: System, u: Floats) -> Floats:
    """At the start's own parameter if it can. A rough start may lie just beyond a fold."""
    for may_move in False, True:
        if (found := _by_shortest_steps(system, u.copy(), may_move)) is not None:
            return found
    raise InputError("could not find a starting point on the curve; give a better initpoint")


def _by_shortest_steps(system: System, u: Floats, may_move: bool) -> Floats | None:
    for _ in range(60):
        (rates,), (jacobian,) = system.field.rates(u[None])
        if not np.isfinite(jacobian).all():
            break
        is_regular = not may_move and np.linalg.cond(jacobian[:, :-1]) < _SINGULAR
        step = np.linalg.lstsq(jacobian[:, : -1 if is_regular else None], -rates)[0]
        u[: len(step)] += step / max(
            1.0, float(np.abs(step / system.field.scale(u)[: len(step)]).max())
        )
        if (
            np.abs(step).max() <= _CONVERGED * np.abs(system.field.scale(u)).max()
            and np.abs(rates).max() < _RESIDUAL
        ):
            return np.where((np.abs(u) < _ROUNDED_ZERO * system.field.floor[:-1]), 0.0, u)
    return None


def _start_of(system: System) -> Floats:
    model = system.model
    return np.array([*(model.initial[x] for x in system.names), model.parameters[system.free]])


def equilibrium_path(
    model: Model, spans: Spans, direction: Mapping[str, float] | None, leaves_branch: bool
) -> Path:
    ((free, span),) = spans.items()
    system = System(model, free, span)
    origin = u = _start_of(system)
    if direction and leaves_branch:
        heading = np.array([direction.get(name, 0.0) for name in (*system.names, free)])
        u = u + _OFF_BRANCH * heading / np.linalg.norm(heading / system.field.scale(u))
    u = _settled(system, u)
    face = Faces(system).holding(np.flatnonzero(u[:-1]).tolist())
    seed = seed_at(face, u)
    if seed is None or not face.fill_spectrum(seed.sample):
        raise InputError("the starting point is singular; give an initdirec")
    curve = through_crossings(NativeEngine(_SETTINGS).follow(seed), _SETTINGS)
    points = []
    for sample in curve.samples:
        values = system.dynamics.eigenvalues(sample)
        labels = {"EP": {"stab": _stability(values.real), "data": args(evals=values)}}
        points.append(Point(system.state(sample[POINT]) | {free: sample[POINT, -1]}, labels))

    def index_of(u: Floats) -> int:
        return int(np.argmin(np.linalg.norm((curve.points - u) / system.field.scale(u), axis=1)))

    for event in (event for event in curve.events if event.sign not in (Sign.JUMP, Sign.TOUCH)):
        result, point = classify(event), points[index_of(event.point)]
        data = args(X=point.todict(), eigs=system.dynamics.eigenvalues(event.sample))
        if result.kind == "hopf":
            # PyCont leaves out Kuznetsov's factor 1/ω.
            data.update(w=result.omega, l1=(result.l1 or 0.0) * (result.omega or 0.0))
        elif result.kind == "saddle-node":
            data.a = 0.5 * abs((result.sotomayor or {})["quadratic"])
        elif result.tangents:
            own = event.sample[TANGENT] / system.field.scale(event.point)
            other = min(
                result.tangents, key=lambda t: abs(t / system.field.scale(event.point) @ own)
            )
            other = other * (np.sign(other[-1]) or 1.0)
            data.branch = dict(
                zip((*system.names, free), (other / np.linalg.norm(other)).tolist(), strict=True)
            )
        point.labels[_LABELS.get(result.kind, "BP")] = {"data": data}
    if curve.ends[0] is Stop.CLOSED:  # its two ends are one point
        points[0].labels = points[-1].labels = points[0].labels | points[-1].labels
    start = index_of(origin if direction and leaves_branch else seed.sample[POINT])
    return Path(
        points,
        start,
        curve.ends[0] is Stop.CLOSED,
        (curve.ends[0].failed, curve.ends[1].failed),
    )


def locus_path(model: Model, spans: Spans, kind: str) -> Path:
    (p, q), sheet = spans, Sheet(model, spans)
    system, place = sheet.system, np.append(_start_of(sheet.system), model.parameters[q])
    omega = _frequency(system, sheet.go_to(place)) if kind == "H" else None
    condition = condition_at(sheet, place, "hopf" if omega else "saddle-node", omega)
    seeds = (Mark(place, np.eye(len(place))[k], (omega or 0.0) ** 2) for k in (-1, -2))
    locus = next(
        filter(None, (follow_locus(sheet, condition, seed, Settings()) for seed in seeds)), None
    )
    if locus is None:
        raise InputError(f"initpoint is not a regular {kind} point")
    reader = Reader(locus)
    entries: list[tuple[float, Mark, str]] = [
        (float(k), mark, "") for k, mark in enumerate(locus.marks)
    ]
    found = one_for_each_place(
        d for d in reader.degeneracies(reader.read_all()) if d.kind in _LABELS
    )
    entries += [(d.position, d.mark, _LABELS[d.kind]) for d in found]
    points = []
    for _, mark, label in sorted(entries, key=lambda entry: entry[0]):
        labels: dict[str, dict[str, Any]] = {
            kind: {"data": args(w=math.sqrt(max(mark.kappa, 0.0)))}
        }
        coordinates = system.state(mark.place[:-1]) | {p: mark.place[-2], q: mark.place[-1]}
        points.append(
            Point(coordinates, labels | ({label: {"data": args(X=coordinates)}} if label else {}))
        )
    start = int(
        np.argmin(
            [
                sheet.distance(place, mark.place)
                for _, mark, _ in sorted(entries, key=lambda e: e[0])
            ]
        )
    )
    return Path(
        points,
        start,
        locus.ends[0] is Stop.CLOSED,
        (locus.ends[0].failed, locus.ends[1].failed),
    )


def _frequency(system: System, u: Floats) -> float:
    values = np.linalg.eigvals(system.field.rates(u[None])[1][0, :, :-1])
    values = values[values.imag > 0]
    if not len(values) or (np.abs(values.real) / values.imag).min() > _AT_HOPF:
        raise InputError("initpoint is not a Hopf point")
    return float(values[np.argmin(np.abs(values.real) / values.imag)].imag)


def cycle_path(model: Model, spans: Spans, most: int) -> Path:
    ((free, span),) = spans.items()
    system = System(model, free, span)
    u, settings = _start_of(system), Settings(max_points=max(most, 10))
    try:
        start = starts.from_hopf(Faces(system), u, _frequency(system, u), settings)
    except Unsolved:
        start = None
    if start is None:
        raise InputError("no cycle could be started from initpoint")
    walk = CycleProblem(start, lambda _, last: last.period > _LONG_PERIOD * start.first.period, 1.0)
    stop = driver.walk(walk, settings.max_points)
    events = Events(start.collocation, walk.path, walk.endings.tip)
    branch, points = conversion.branch_of(start.collocation, "", events.path, (stop, stop)), []
    kinds = {event.cycle: _LABELS.get(event.kind, "BP") for event in events.found}
    assert branch.orbits and branch.minimum and branch.maximum
    for k, (cycle, orbit) in enumerate(zip(events.path, branch.orbits, strict=True)):
        coordinates = {free: cycle.value, "_T": cycle.period}
        for x, values in orbit.states.items():
            mean, square = (
                np.trapezoid(v, orbit.times) / cycle.period for v in (values, values**2)
            )
            measures = {
                "": values[0],
                "_max": branch.maximum[x][k],
                "_min": branch.minimum[x][k],
                "_avg": mean,
                "_nm2": math.sqrt(square),
            }
            coordinates |= {x + suffix: value for suffix, value in measures.items()}
        logs = np.array(cycle.logs)
        labels = {
            "LC": {
                "stab": "S" if logs.max() < 0 else "U" if logs.min() > 0 else "N",
                "data": args(evals=branch.eigenvalues[k]),
                "orbit": orbit,
            }
        }
        points.append(
            Point(
                coordinates,
                labels | ({kinds[cycle]: {"data": args(X=coordinates)}} if cycle in kinds else {}),
            )
        )
    return Path(points, 0, failed=(False, stop is Stop.STALLED))
