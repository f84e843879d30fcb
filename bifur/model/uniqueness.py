"""Equations that plainly have one root at most, so that no search for a second is needed."""

from bifur.model.symbolic import Expression, divide_out


def has_one_root_at_most(
    equations: list[Expression], unknowns: set[Expression], positive: set[Expression]
) -> bool:
    """Whether they can be solved one unknown at a time, until what is left is linear.

    This is how a predator's equation fixes its prey, and the prey's then fixes the predator.
    """
    left = [(g, g.free_symbols & unknowns) for g in equations]
    while left:
        left.sort(key=lambda entry: len(entry[1]))
        g, own = left[0]
        if not own:
            return True  # it holds only at special values of the parameters
        if len(own) > 1 or not _is_monotone(g, *own, is_positive=own <= positive):
            return all(own.isdisjoint(g.diff(x).free_symbols) for g, own in left for x in own)
        left = [(other, rest - own) for other, rest in left[1:]]
    return True


def _is_monotone(g: Expression, x: Expression, *, is_positive: bool) -> bool:
    """Whether its numerator's slope is a constant; or for a positive x, one times a power of x."""
    slope = g.as_numer_denom()[0].diff(x)
    return x not in (divide_out(slope, x)[1] if is_positive else slope).free_symbols
