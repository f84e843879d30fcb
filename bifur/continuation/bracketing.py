"""The zero of a function of s between 0 and 1."""

import math
from collections.abc import Callable

_MAX_ITERATIONS = 80
# Of s: some fifty roundings.
_TOLERANCE = 1e-14


def bracketed_root(function: Callable[[float], float], tolerance: float = _TOLERANCE) -> float:
    """The zero, by regula falsi with Anderson and Björck's damping; or else the better end.

    SciPy's `brentq` would do, but importing it takes longer than ten diagrams.
    """
    a, b, fa, fb = 0.0, 1.0, function(0.0), function(1.0)
    if not fa * math.copysign(1.0, fb) < 0 or fb == 0:
        return a if abs(fa) <= abs(fb) else b
    for iteration in range(_MAX_ITERATIONS):
        s = b - fb * (b - a) / (fb - fa)
        if iteration > 10 and iteration % 2:
            s = 0.5 * (a + b)
        elif iteration and abs(s - b) <= tolerance:
            return s
        fs = function(s)
        if fs == 0 or not math.isfinite(fs):
            return s
        if (fs > 0) == (fb > 0):
            fa *= max(1 - fs / fb, 0.5) if fs / fb > 0.5 else 1 - fs / fb
        else:
            a, fa = b, fb
        b, fb = s, fs
    return b
