"""The equilibria at one value of the parameter, solved there."""

from collections.abc import Iterator, Mapping

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.equilibria.curve import Curve, is_stable
from bifur.continuation.faces import Face, Faces
from bifur.kernels.samples import GROWTH, NOISE, POINT, TANGENT
from bifur.results.diagram_record import Branch, DiagramRecord
from bifur.results.identity import Identity, family_of
from bifur.results.solutions import Solution
from bifur.tolerances import NEWTON, SAME

# As a share of the way to a step's nearer end: a corrector that moves further has strayed.
_GREATEST_CORRECTION = 1e-3


def steps_across(curve: Curve, value: float) -> list[int]:
    """The steps in which the curve passes the value."""
    sides = np.sign(curve.values - value)
    return (sides[1:] * sides[:-1] < 0).nonzero()[0].tolist()


def sample_at(curve: Curve, step: int, value: float) -> Floats:
    face, a, b = curve.face, curve.samples[step], curve.samples[step + 1]
    s = bracketed_root(lambda s: float(face.interpolate(a, b, s)[POINT, -1] - value), SAME)
    sample = face.interpolate(a, b, s)
    guess = sample[POINT].copy()
    sample[POINT, -1] = value
    length = face.field.distance(a[POINT], b[POINT])
    allowed = _GREATEST_CORRECTION * length * min(s, 1 - s)
    if not (face.correct_at_value(sample) and face.field.distance(guess, sample[POINT]) < allowed):
        # Beside a fold or a crossing, only a step along the curve is safe.
        sample = face.between(
            a, b, bracketed_root(lambda s: face.between(a, b, s)[POINT, -1] - value)
        )
    if not np.isfinite(sample[POINT]).all():  # the step passes a corner
        sample = a.copy()
    sample[POINT, -1] = value
    face.fill_spectrum(sample)
    return sample


def solution_from(face: Face, sample: Floats, identity: Identity | None = None) -> Solution:
    """The record of an equilibrium, with the identity of its branch if it has one."""
    system = face.system
    identity = identity or Identity(
        family_of(system.model, "equilibrium", system.states(sample[POINT]))
    )
    return Solution(
        kind="equilibrium",
        name=identity.name,
        identity=identity,
        value=float(sample[POINT, -1]),
        state=system.state(sample[POINT]),
        stable=bool(is_stable(sample)),
        eigenvalues=system.eigenvalues(sample),
        dynamics=system.dynamics.kind,
    )


def _samples_at(curve: Curve, value: float) -> Iterator[Floats]:
    # A value copied from a special point may differ from its sample's in the last digits.
    for index in np.flatnonzero(np.abs(curve.values - value) <= 4 * np.spacing(abs(value))):
        sample = curve.samples[index].copy()
        sample[POINT, -1] = value
        curve.face.fill_spectrum(sample)
        yield sample
    for step in steps_across(curve, value):
        yield sample_at(curve, step, value)


def named_samples(curves: Mapping[str, Curve], value: float) -> Iterator[tuple[str, Floats]]:
    """Each equilibrium with its branch's name. A point where branches meet is listed once."""
    seen = list[Floats]()
    for name, curve in curves.items():
        if curve.is_vertical:
            continue
        for sample in _samples_at(curve, value):
            u = sample[POINT]
            if all(curve.face.field.distance(u, other) > NEWTON for other in seen):
                seen.append(u)
                yield name, sample


@np.errstate(all="ignore")
def solutions_at(curves: Mapping[str, Curve], value: float) -> list[Solution]:
    return [
        solution_from(curves[key].face, s, curves[key].identity)
        for key, s in named_samples(curves, value)
    ]


def curves_of(diagram: DiagramRecord, faces: Faces) -> dict[str, Curve]:
    """A diagram's equilibrium branches, ready for solving again."""
    branches = [branch for branch in diagram.branches if branch.kind == "equilibrium"]
    curves = {branch.name: _curve(faces, branch) for branch in branches}
    if curves:
        faces.system.fit_metric(np.vstack([curve.points for curve in curves.values()]))
    return curves


def _curve(faces: Faces, branch: Branch) -> Curve:
    system = faces.system
    samples = np.zeros((len(branch.values), *faces.holding(()).new_sample().shape))
    samples[:, POINT] = np.column_stack([*(branch.states[x] for x in system.names), branch.values])
    samples[:, TANGENT] = branch.tangents[:, [*system.kept, -1]]
    real = system.growth_rates(branch.eigenvalues)
    beside = np.abs(np.pad(real[:, 0], 1))
    # A stored growth rate that is tiny beside its neighbours' is that of a special point.
    is_critical = ~branch.stable & (real[:, 0] <= SAME * np.maximum(beside[:-2], beside[2:]))
    samples[:, GROWTH, :-1] = real
    samples[is_critical, NOISE] = 2 * np.abs(real[is_critical, :1])
    face = faces.holding(np.flatnonzero(samples[:, POINT, :-1].any(axis=0)).tolist())
    return Curve(face, samples, branch.ends, identity=branch.identity)
