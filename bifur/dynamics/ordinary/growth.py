"""How rare invaders and Lyapunov functions grow along a run."""

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.dynamics import Change, OfStates
from bifur.continuation.faces import Face
from bifur.tolerances import DIFFERENCE, LOCATED, SAME


def mean_growth(face: Face, rows: Floats, times: Floats, group: list[int]) -> float:
    """The mean growth rate of these absent variables. `rows` are the inputs at those times."""
    jacobians = face.field.rates(rows)[1][:, group][:, :, group]
    integrals = 0.5 * (jacobians[1:] + jacobians[:-1]) * np.diff(times)[:, None, None]
    if len(group) == 1:
        return float(integrals.sum() / np.ptp(times))
    from scipy.linalg import expm

    return growth_of_product(expm(integrals)) / float(np.ptp(times))


def growth_of_product(matrices: Floats) -> float:
    """The e-folds by which a vector grows that each of the matrices multiplies in turn."""
    if matrices.shape[1] == 1:
        return float(np.log(abs(matrices) + TINY).sum())
    vector, total = np.ones(matrices.shape[1]), 0.0
    for matrix in matrices:
        vector = matrix @ vector
        size = float(np.linalg.norm(vector)) + TINY
        total, vector = total + np.log(size), vector / size
    return total


def change_along(function: OfStates, rates: OfStates, states: Floats) -> Change:
    """The function's derivative along the flow. The function is known no better than the
    equilibrium that it is written around, and a sum of terms that cancel has no sign."""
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
            error += (truncation + SAME * abs(near) + noise) * abs(speeds[:, i])
        return slope, error

    return slope_and_error
