"""What a stretch of a run does, and whether two do the same, by their time averages."""

from dataclasses import dataclass

import numpy as np
from runs import FLOOR
from scipy.interpolate import CubicSpline

BLOCKS = 8
# The longest period: in steps or turns of the forcing, and in a flow's returns to a section.
MOST_TURNS, MOST_RETURNS = 128, 32
# In the state: a run repeats from one period to the next; a shorter period fits all but as well.
REPEATS, NEARLY_REPEATS = 1e-5, 1e-3
# As a share of the swing, where a flow's returns to a section have to be interpolated.
RETURNS = 2e-3
# In e-folds below the least plausible size: a population that falls on from here is absent.
RARE = 12
# As shares of the spread: how far the averages of one attractor may differ, beyond ERRORS
# sampling errors. EXACT is for averages over whole periods.
EXACT, SAME, ERRORS = 2e-4, 0.015, 5


@dataclass
class Motion:
    """`kind` is "equilibrium", "periodic", "aperiodic" or "unsettled"."""

    kind: str
    period: float | None
    present: tuple[bool, ...]
    averages: np.ndarray
    errors: np.ndarray
    spread: float
    extremes: np.ndarray
    is_exact: bool = False

    def __str__(self):
        period = f" of period {self.period:.5g}" if self.period else ""
        means = " ".join(f"{x:.3g}" for x in self.averages[: len(self.present)])
        return f"{self.kind}{period} (mean levels {means})"


def averages(levels, count, lag, weights=None):
    """The means, and the covariances at four lags, in the means' units; and the spread."""
    weights = np.full(count, 1 / count) if weights is None else weights / weights.sum()
    means = weights @ levels[:count]
    swings = levels - means
    weighted = swings[:count].T * weights
    covariances = np.array([weighted @ swings[k * lag : k * lag + count] for k in range(4)])
    spread = np.sqrt(covariances[0].diagonal().max())
    return np.concatenate([means, covariances.ravel() / (spread + 1e-9)]), spread


def measured(runs, x, kind, period=None, present=()):
    levels, lag = runs.levels(x), max(1, runs.samples // 6)
    count = len(x) - 3 * lag
    is_exact = kind == "periodic" and runs.case.kind in ("map", "forced")
    if is_exact:
        whole, spread = averages(levels, count - count % round(period / runs.dt), lag)
    elif period:  # a smooth window is exact over two or more whole periods, whatever the samples
        length = max(1, count * runs.dt // period) * period / runs.dt
        window = np.sin(np.pi * np.minimum(np.arange(count) / length, 1)) ** 2
        whole, spread = averages(levels, count, lag, window)
    else:
        whole, spread = averages(levels, count, lag, np.hanning(count))
    errors = np.zeros_like(whole)
    if kind in ("aperiodic", "unsettled"):
        size = count // BLOCKS
        window = np.hanning(size)
        blocks = [
            averages(levels[k * size : (k + 1) * size + 3 * lag], size, lag, window)[0]
            for k in range(BLOCKS)
        ]
        errors = np.std(blocks, axis=0, ddof=1) / np.sqrt(BLOCKS)
        # One run's errors are themselves uncertain, so none may be far below the usual.
        errors = np.maximum(errors, errors.mean())
    extremes = np.array([levels.min(axis=0), levels.max(axis=0)])
    return Motion(kind, period, tuple(present), whole, errors, spread, extremes, is_exact)


def repeat_length(points, tolerance, longest):
    """After how many points the sequence repeats throughout, or None."""

    def gap(k):
        return np.ptp(points[: len(points) // k * k].reshape(-1, k, points.shape[1]), axis=0).max()

    gaps = abs(points[1 : min(longest, len(points) // 3) + 1] - points[0]).max(axis=1)
    for k in np.flatnonzero(gaps < tolerance) + 1:
        if gap(k) < tolerance:
            # Beside a doubling, a run repeats after two periods long before it does after one.
            is_early = any(k % j == 0 and gap(j) < NEARLY_REPEATS for j in range(1, k))
            return None if is_early else int(k)
    return None


def period_of(runs, z):
    if runs.case.kind in ("map", "forced"):
        turns = repeat_length(z[:: runs.samples], REPEATS, MOST_TURNS)
        return turns and turns * runs.case.turn
    height = z[:, z.std(axis=0).argmax()]
    height = height - height.mean()
    before = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    before = before[(before > 3) & (before < len(z) - 4)]
    if len(before) < 4:
        return None
    spline = CubicSpline(np.arange(len(z)), np.column_stack([height, z]))
    times = before + 0.5
    for _ in range(4):
        times = np.clip(times - spline(times)[:, 0] / spline(times, 1)[:, 0], before, before + 1)
    returns = repeat_length(spline(times), RETURNS * np.ptp(z, axis=0).max(), MOST_RETURNS)
    return returns and float(np.diff(times[::returns]).mean() * runs.dt)


def motion_of(runs, z):
    """The kind is "aperiodic" whenever these samples do not repeat, as in a transient."""
    present, is_pending = np.ones(z.shape[1], bool), False
    if runs.case.nonnegative:
        present = z.max(axis=0) > np.log(runs.low) - RARE
        early, late = (half.mean(axis=0) for half in np.array_split(z, 2))
        is_rising = late - early > np.where(late < FLOOR + 20, 1, -1e-3)
        # The floor would turn a heteroclinic cycle into a periodic one.
        is_pending = np.where(present, z.min(axis=0) < FLOOR + 20, is_rising).any()
    kind, period = "unsettled", None
    if not is_pending:
        if not present.any() or np.ptp(z[:, present], axis=0).max() < REPEATS:
            kind = "equilibrium"
        elif np.ptp(z[:, present], axis=0).max() > NEARLY_REPEATS:
            period = period_of(runs, z[:, present])
            kind = "periodic" if period else "aperiodic"
    return measured(runs, runs.plain(z), kind, period, present.tolist())


def are_close(a, b, share):
    allowed = share * max(a.spread, b.spread) + ERRORS * np.hypot(a.errors, b.errors)
    return bool((abs(a.averages - b.averages) <= allowed + 10 * REPEATS).all())


def are_same(a, b):
    if (a.kind, a.present) != (b.kind, b.present):
        return False
    if a.is_exact:
        return a.period == b.period and are_close(a, b, EXACT)
    # Periods are not compared: a section may count one turn of a cycle as two.
    return are_close(a, b, SAME)
