"""Equilibria that are singular at every value of the parameter, such as a line of them."""

from collections.abc import Mapping

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.equilibria.detection import BLUR
from bifur.continuation.faces import Face
from bifur.continuation.field import probes
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE
from bifur.tolerances import HALF_THE_DIGITS

# Singular roots at fewer values than this may be bifurcations that a seed happened to hit.
_LEAST_VALUES = 3
# In typical sizes: a root outside these was on its way to a smaller face, or to an overflow.
_LEAST_SIZE, _GREATEST_SIZE = 1e-6, 1e4
# Neutrality lasts if it holds around so many samples, and over this share of the values.
_LEAST_SAMPLES, _LEAST_SHARE = 5, 0.2


def persistent_singular_root(roots: Mapping[Face, Floats]) -> Floats | None:
    for face, points in roots.items():
        if len(points) >= _LEAST_VALUES:
            points = points[_are_true_roots(face, points)]
            if len(np.unique(points[:, -1].astype(np.float32))) >= _LEAST_VALUES:
                return points[0]
    return None


def _are_true_roots(face: Face, points: Floats) -> Flags:
    """Which are roots. Newton's method also settles towards a smaller face, or an overflow."""
    system, rows = face.system, list(face.present)
    relative = np.abs(points[:, rows]) / system.sizes[rows]
    inside = np.asarray(((relative > _LEAST_SIZE) & (relative < _GREATEST_SIZE)).all(axis=1))
    if not inside.any():
        return inside
    generic = probes(12, system.sizes, system.signed, system.span)
    generic[:, face.equations.places < 0] = 0.0
    usual = np.sort(np.abs(face.field.outputs(generic)[:, rows]), axis=0)[2]
    small = (np.abs(face.field.outputs(points)[:, rows]) <= HALF_THE_DIGITS * usual).all(axis=1)
    return inside & small & np.array([face.admits(u) for u in points])


def neutral_kinds(curve: Curve) -> set[str]:
    """Which eigenvalues stay on the imaginary axis along the curve: "zero", "pair", or none.

    One that only tends to zero, where the curve runs off at one value, does not stay there.
    """
    samples = curve.samples[:, :, :-1]
    neutral = np.abs(samples[:, GROWTH]) <= samples[:, NOISE]
    if np.count_nonzero(neutral) < _LEAST_SAMPLES + 2:
        return set()
    lasting = neutral[2:] & neutral[1:-1] & neutral[:-2]
    steps = np.abs(np.diff(curve.values[1:]))
    if not steps[lasting.any(axis=1)].sum() > _LEAST_SHARE * steps.sum():
        return set()
    turning = np.abs(samples[1:-1, FREQUENCY]) > BLUR * samples[1:-1, NOISE]
    shares = {"zero": lasting & ~turning, "pair": lasting & turning}
    return {kind for kind, share in shares.items() if share.sum() >= _LEAST_SHARE * lasting.sum()}
