"""Whether a curve of orbits in a plane of parameters has come back to its start."""

# The start is on a step if the way through it is only this much longer, and the orbits so alike.
_DETOUR, _ALIKE = 1.05, 0.1


def passes_start(a: complex, b: complex, ratio: float) -> bool:
    """Whether the step from a to b passes the start.

    They are scaled parameters as p + iq, with the start at 0. `ratio` is that of a measure of the
    two orbits, since curves of different orbits may cross.
    """
    return abs(a) + abs(b) < _DETOUR * abs(b - a) and abs(ratio - 1) < _ALIKE
