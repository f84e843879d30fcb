"""Where a growth rate or the direction of the parameter loses its sign along a sampled curve."""

from bifur.kernels.equations import SCALE, Equations, set_scale
from bifur.kernels.jit import kernel
from bifur.kernels.samples import GROWTH, LAYER, NOISE, POINT, TANGENT
from bifur.kernels.workspace import Cube, FlagVector, IndexMatrix
from bifur.tolerances import NEWTON


@kernel
def find_gaps(
    equations: Equations, samples: Cube, is_crossing: FlagVector, gaps: IndexMatrix
) -> int:
    """Fill rows (slot, first, last, whether the sign changes), and return how many.

    `first` and `last` are samples with a clear sign, between which it changes or is unclear; -1
    and len(samples) stand for the ends. Slot -1, which comes last, is the direction. A crossing
    leaves that unclear.
    """
    n, count = samples.shape[2] - 1, 0
    slots = n * ((samples.shape[1] - GROWTH) // LAYER)
    for slot in range(slots + 1):
        first, before, layer, column = -1, 0.0, LAYER * (slot // n), slot % n
        for k in range(len(samples) + 1):
            value, noise = before, 0.0
            if k < len(samples) and slot < slots:
                value, noise = samples[k, GROWTH + layer, column], samples[k, NOISE + layer, column]
            elif k < len(samples):
                set_scale(equations, samples[k, POINT])
                value = 0.0 if is_crossing[k] else samples[k, TANGENT, n]
                noise = NEWTON * equations.vectors[SCALE, n]
            if abs(value) > noise:
                changes = first >= 0 and (value > 0) != (before > 0)
                if changes or k > first + 1:
                    gaps[count, 0] = slot if slot < slots else -1
                    gaps[count, 1], gaps[count, 2], gaps[count, 3] = first, k, changes
                    count += 1
                first, before = k, value
    return count
