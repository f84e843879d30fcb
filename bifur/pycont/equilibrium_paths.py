"""Paths of equilibria, and of a map's fixed points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Event, Seed, Sign
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.equilibria.normal_forms import classify
from bifur.continuation.equilibria.switching import seed_at
from bifur.continuation.faces import Faces
from bifur.continuation.field import NUDGE
from bifur.continuation.system import System
from bifur.dynamics import system_of
from bifur.errors import InputError
from bifur.kernels.samples import POINT, TANGENT
from bifur.model.model import Model
from bifur.pycont.crossings import through_crossings
from bifur.pycont.paths import LABELS, ZERO_RATE, Path, Spans, label_special, steady_point
from bifur.pycont.points import Point
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.tolerances import HALF_THE_DIGITS, NEWTON, ROUNDING

_SETTINGS = Settings(max_step=0.05)


def start_of(system: System) -> Floats:
    model = system.model
    return system.point(model.initial, model.parameters[system.free])


def _settled(system: System, u: Floats) -> Floats:
    """The equilibrium next to a start, at its own parameter unless that is just beyond a fold."""
    for may_move in False, True:
        if (found := _by_shortest_steps(system, u.copy(), may_move)) is not None:
            return found
    raise InputError("could not find a starting point on the curve; give a better initpoint")


def _by_shortest_steps(system: System, u: Floats, may_move: bool) -> Floats | None:
    for _ in range(60):
        (rates,), (jacobian,) = system.field.rates(u[None])
        if not np.isfinite(jacobian).all():
            break
        # At a fold, the parameter must move too.
        is_regular = not may_move and np.linalg.cond(jacobian[:, :-1]) < 1 / HALF_THE_DIGITS
        step = np.linalg.lstsq(jacobian[:, :-1] if is_regular else jacobian, -rates)[0]
        scale = system.field.scale(u)
        u[: len(step)] += step / max(1.0, float(np.abs(step / scale[: len(step)]).max()))
        if np.abs(step).max() <= NEWTON * scale.max() and np.abs(rates).max() < ZERO_RATE:
            return np.where((np.abs(u) < ROUNDING * system.field.point_floor), 0.0, u)
    return None


def _seed_beside(system: System, u: Floats, direction: Mapping[str, float]) -> Seed | None:
    """A seed next to a point where branches cross."""
    along = np.array([direction.get(name, 0.0) for name in (*system.names, system.free)])
    if not along.any():
        along[-1] = 1.0
    scale = system.field.scale(u)
    u = u + NUDGE * along / np.linalg.norm(along / scale)
    face = Faces(system).of_point(u)
    sample = face.new_sample(u)
    orientation = face.correct(sample, along / scale**2)
    return Seed(face, sample, orientation) if orientation else None


def equilibrium_path(
    model: Model, spans: Spans, kind: str, direction: Mapping[str, float], is_at_branch: bool
) -> Path:
    ((free, span),) = spans.items()
    system = system_of(model, free, span)
    origin, seed = start_of(system), None
    if not is_at_branch:
        origin = _settled(system, origin)
        seed = seed_at(Faces(system).of_point(origin), origin)
    seed = seed or _seed_beside(system, origin, direction)
    if seed is None or not seed.face.fill_spectrum(seed.sample):
        raise InputError("the starting point is singular; give an initdirec along the curve")
    curve = through_crossings(NativeEngine(_SETTINGS).follow(seed), _SETTINGS)

    def point_of(sample: Floats) -> Point:
        return steady_point(system, kind, sample[POINT], sample[TANGENT])

    def index_of(u: Floats) -> int:
        return int(np.argmin(np.linalg.norm((curve.points - u) / system.field.scale(u), axis=1)))

    points = [point_of(sample) for sample in curve.samples]
    for event in (event for event in curve.events if event.sign not in (Sign.JUMP, Sign.TOUCH)):
        _label(points[index_of(event.point)], event, kind)
    if is_closed := curve.ends[0] is Stop.CLOSED:  # its two ends are one point
        points[0].labels = points[-1].labels = points[0].labels | points[-1].labels
    return Path(
        points,
        lambda k, s: point_of(curve.face.between(curve.samples[k], curve.samples[k + 1], s)),
        index_of(origin),
        is_closed,
        (curve.ends[0].failed, curve.ends[1].failed),
    )


def _label(point: Point, event: Event, kind: str) -> None:
    result, system, own = classify(event), event.face.system, point.labels[kind]["data"]
    label, direction = LABELS.get(result.kind, "BP"), None
    data: dict[str, Any] = {}
    if label == "H":  # PyCont leaves out Kuznetsov's factor 1/ω
        data = {"w": result.omega, "l1": (result.l1 or 0.0) * (result.omega or 0.0)}
    elif label == "LP":
        data = {"a": 0.5 * abs((result.sotomayor or {})["quadratic"])}
        label = "LPC" if kind == "FP" else label
    elif label == "PD":
        direction = np.append(own.evecs[:, abs(own.evals + 1).argmin()].real, 0.0)
    elif result.tangents:
        scale = system.field.scale(event.point)
        followed = event.sample[TANGENT] / scale**2
        direction = min(result.tangents, key=lambda tangent: abs(tangent @ followed))
        direction = direction * (np.sign(direction[-1]) or 1.0)
    if direction is not None:
        unit = (direction / np.linalg.norm(direction)).tolist()
        data["branch"] = dict(zip((*system.names, system.free), unit, strict=True))
    label_special(point, label, multiplicity=event.multiplicity, **data)
