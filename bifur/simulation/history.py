"""What a run with delays remembers. See `kernels/integrator/past.py`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.continuation.lags import Lags
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.layout import DROPPED, KEPT, LENGTH, OLDEST, START, TERMS, Run
from bifur.kernels.integrator.past import hold_past

# For times up to 0, the moving variables along a last axis.
Past = Callable[[Floats], Floats]
# The kink at the start gets smoother with each delay that it passes. After so many, no step feels
# it.
_PASSES = 4
# A given history is cut into pieces, which are halved in so many rounds, up to this many.
_FIRST_PIECES, _ROUNDS, _MOST_PIECES = 16, 30, 2048
# Within a piece, clear of a jump at its ends: where it is fitted, and where that is checked.
_FITTED, _CHECKED = (0.5 - 0.5 * np.cos(np.pi * (np.arange(k) + 0.5) / k) for k in (TERMS, 6))


def _basis(s: Floats) -> Floats:
    return np.cumprod([np.ones_like(s), s, 1 - s, s, 1 - s], axis=0).T


class Memory(NamedTuple):
    """A copy of where a run is, and of its past."""

    state: Floats
    dropped: float
    knots: Floats
    records: Floats


def readers_of(lags: Lags | None, moving: list[int]) -> Indices:
    """The `readers` of a `Run`. The past of a variable that does not move stays zero."""
    own = lags.of(moving).tolist() if lags else []
    rows = [(lags.size + j, moving.index(lags.sources[j]), 0) for j in own] if lags else []
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


class History:
    def __init__(self, run: Run, lags: Lags) -> None:
        self._run, self._lags, self._value = run, lags, np.nan

    @property
    def _live(self) -> slice:
        return slice(int(self._run.clock[OLDEST]), int(self._run.clock[KEPT]))

    @property
    def is_full(self) -> bool:
        return self._live.stop + 1 >= len(self._run.knots)

    def hold(self, value: float) -> None:
        """A constant one, at this value of the parameter."""
        run = self._run
        if self._value != (value := float(value)):
            run.lags[:] = self._lags.lengths(value)[0][
                run.readers[:, layout.INPUT] - self._lags.size
            ]
            run.clock[layout.LONGEST], self._value = run.lags.max(), value
            times = np.zeros(1)
            for _ in range(_PASSES):
                times = np.union1d(times, times[:, None] + run.lags)[: layout.MOST_BREAKS + 1]
            run.breaks[:] = np.pad(times[1:], (0, layout.MOST_BREAKS + 1 - len(times)))
        hold_past(run)

    def fit(self, past: Past) -> None:
        """Pieces of polynomials, to the run's tolerance."""
        run = self._run
        edges = np.linspace(-run.clock[layout.LONGEST], 0.0, _FIRST_PIECES + 1)
        for rounds_left in reversed(range(_ROUNDS)):
            starts, lengths = edges[:-1, None], np.diff(edges)[:, None]
            fitted, checked = (past(starts + lengths * s) for s in (_FITTED, _CHECKED))
            terms = np.linalg.solve(_basis(_FITTED), fitted)
            allowed = run.clock[layout.TOLERANCE] * abs(fitted).max(axis=(0, 1))
            is_rough = (abs(_basis(_CHECKED) @ terms - checked) > allowed).any(axis=(1, 2))
            if not (is_rough.any() and rounds_left) or len(edges) > _MOST_PIECES:
                break
            edges = np.union1d(edges, (starts + 0.5 * lengths)[is_rough])
        count = run.clock[KEPT] = len(terms)
        run.knots[: count + 1, START], run.knots[:count, LENGTH] = edges, lengths[:, 0]
        run.knots[:count, layout.IS_PLAIN], run.records[:count, 0] = 1.0, terms.swapaxes(1, 2)

    def join(self, times: Floats, states: Floats) -> None:
        """Straight pieces between these states, of which the first has always held before."""
        run, count = self._run, len(times)
        edges = np.append(times[0] - run.clock[layout.LONGEST], times)
        run.clock[KEPT], run.knots[: count + 1, START] = count, edges
        run.knots[:count, LENGTH], run.knots[:count, layout.IS_PLAIN] = np.diff(edges), 1.0
        run.records[:count, 0] = 0.0
        run.records[:count, 0, :, 0] = np.vstack([states[0], states[:-1]])
        run.records[1:count, 0, :, 1] = np.diff(states, axis=0)

    def nudge(self, directions: Floats) -> None:
        """Each neighbouring run gets a wave of its own in its past, along one of these rows."""
        run, live = self._run, self._live
        times = run.knots[live.start : live.stop + 1, START]
        ages = np.minimum(
            (times[-1] - times) / max(run.clock[layout.LONGEST], np.ptp(times[-2:])), 1
        )
        for k, direction in enumerate(directions, start=1):
            wave = np.cos(np.pi * (k - 1) * ages)[:, None] * direction
            run.records[live, k] = run.records[live, 0]
            is_own = 1 - run.knots[live, layout.IS_PLAIN, None]
            run.records[live, k, :, 0] += is_own * wave[:-1]
            run.records[live, k, :, 1] += is_own * np.diff(wave, axis=0)

    def copy(self) -> Memory:
        run, live = self._run, self._live
        knots, records = run.knots[live.start : live.stop + 1].copy(), run.records[live, 0].copy()
        return Memory(run.states[0].copy(), run.clock.item(DROPPED), knots, records)

    def restore(self, memory: Memory) -> None:
        run, count = self._run, len(memory.records)
        run.states[0], run.clock[[OLDEST, KEPT, DROPPED]] = memory.state, (0, count, memory.dropped)
        run.knots[: count + 1], run.records[:count, 0] = memory.knots, memory.records
