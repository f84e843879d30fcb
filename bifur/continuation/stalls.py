"""Whether a curve that has stalled was on its way into a known singular point."""

import numpy as np

from bifur.arrays import Floats
from bifur.kernels.stepping import MAX_BEND

# In scaled length: a curve stalls at most this far before a point at which it is singular.
STALL_REACH = 3e-3


def leads_to(end: Floats, tangent: Floats, target: Floats, scale: Floats, error: float) -> bool:
    """Whether the target lies just ahead on this outward tangent, but for its own scaled `error`.

    To be near is not enough: a curve may stall just after such a point, or beside it.
    """
    offset, direction = (target - end) / scale, tangent / scale
    ahead = max(float(offset @ direction / (direction @ direction)), 0.0) * direction
    distance, miss = np.linalg.norm([offset, offset - ahead], axis=1)
    return bool(distance < STALL_REACH and miss < error + MAX_BEND * distance)
