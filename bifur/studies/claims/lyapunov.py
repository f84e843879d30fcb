"""The search for a state at which a proposed Lyapunov function increases."""

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.dynamics import Change
from bifur.studies.claims.regions_of_states import Score, StateSpace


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
