"""Where a growth rate or the direction of the parameter loses its sign along a sampled curve."""

from bifur.arrays import Flags, Floats, Indices
from bifur.kernels.equations import SCALE, Equations, set_scale
from bifur.kernels.jit import kernel
from bifur.kernels.samples import GROWTH, NOISE, POINT, TANGENT

# The scaled dp/ds below which a curve has no direction in the parameter.
_LEVEL = 1e-11


@kernel
def find_gaps(equations: Equations, samples: Floats, is_crossing: Flags, gaps: Indices) -> int:
    """Fill rows (slot, first, last, whether the sign changes), and return how many.

    `first` and `last` are samples with a clear sign, between which it changes or is unclear; -1
    and len(samples) stand for the ends. Slot n is the direction, which a crossing leaves unclear.
    """
    n, count = samples.shape[2] - 1, 0
    for slot in range(n + 1):
        first, before = -1, 0.0
        for k in range(len(samples) + 1):
            value, noise = before, 0.0
            if k < len(samples) and slot < n:
                value, noise = samples[k, GROWTH, slot], samples[k, NOISE, slot]
            elif k < len(samples):
                set_scale(equations, samples[k, POINT])
                value = 0.0 if is_crossing[k] else samples[k, TANGENT, n]
                noise = _LEVEL * equations.vectors[SCALE, n]
            if abs(value) > noise:
                changes = first >= 0 and (value > 0) != (before > 0)
                if changes or k > first + 1:
                    gaps[count, 0], gaps[count, 1], gaps[count, 2] = slot, first, k
                    gaps[count, 3] = changes
                    count += 1
                first, before = k, value
    return count
