"""The rule for the length of a step. The driver applies it, and so does a compiled problem."""

from bifur.kernels.jit import inner

# After a rejection. Not a half, so that steps do not land on a zero that was bracketed.
SHRINK = 0.45
FASTEST_GROWTH = 2.0


@inner
def step_factor(bend: float, aimed_bend: float) -> float:
    """The step factor: by how much the next step may be longer, if it is to bend as aimed."""
    return aimed_bend / bend if FASTEST_GROWTH * bend > aimed_bend else FASTEST_GROWTH


@inner
def next_step(step: float, factor: float, longest: float) -> float:
    return min(step * factor, longest)
