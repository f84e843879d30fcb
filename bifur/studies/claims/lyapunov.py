"""The search for a state at which a proposed Lyapunov function increases."""

from collections.abc import Callable

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.studies.claims.regions_of_states import Score, StateSpace
from bifur.tolerances import DIFFERENCE, LOCATED

# Of the terms of the function's derivative along the flow: a smaller sum has no sign.
_CANCELLED_SHARE = 1e-6


Rates = Callable[[Floats], Floats]
# For rows of states: how fast the function changes, and an error estimate. The function is known
# no better than the equilibrium that it is written around, which is `LOCATED`.
Change = Callable[[Floats], tuple[Floats, Floats]]


def change_in_a_step(function: Score, images: Rates, states: Floats) -> Change:
    usual = float(np.nanmedian(abs(function(states))))

    def gain_and_error(rows: Floats) -> tuple[Floats, Floats]:
        before, after = function(rows), function(images(rows))
        return after - before, LOCATED * (abs(before) + usual)

    return gain_and_error


def change_along(function: Score, rates: Rates, states: Floats) -> Change:
    usual = float(np.nanmedian(abs(function(states))))

    def slope_and_error(rows: Floats) -> tuple[Floats, Floats]:
        speeds, (slope, error) = rates(rows), np.zeros((2, len(rows)))
        for i in np.flatnonzero(speeds.any(axis=0)).tolist():
            step = DIFFERENCE * (abs(rows[:, i]) + TINY)
            shift = step[:, None] * np.eye(rows.shape[1])[i]
            near, far = (
                (function(rows + k * shift) - function(rows - k * shift)) / (2 * k * step)
                for k in (1, 2)
            )
            slope += near * speeds[:, i]
            truncation, noise = abs(near - far), LOCATED * usual * DIFFERENCE / step
            error += (truncation + _CANCELLED_SHARE * abs(near) + noise) * abs(speeds[:, i])
        return slope, error

    return slope_and_error


def increase_of(
    slope_and_error: Change, margin: Score, space: StateSpace, states: Floats
) -> tuple[Floats, float] | None:
    """A state of the region, and the function's change there, which is clearly positive."""

    def significance(rows: Floats) -> Floats:
        slope, error = slope_and_error(rows)
        return np.where(margin(rows) > 0, slope / (error + TINY), -np.inf)

    # The first in the order of the states is seldom an extreme one.
    if not (is_rising := significance(states) > 1).any():
        is_rising = significance(states := space.climbed(states, significance)) > 1
    if not is_rising.any():
        return None
    state = states[[is_rising.argmax()]]
    return state[0], slope_and_error(state)[0].item()
