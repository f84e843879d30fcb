"""The past of a run with delays: a record of each step within the longest delay.

At the share s of its step, a record c gives c0 + s (c1 + (1 - s) (c2 + s (c3 + (1 - s) c4))).
Each tangent vector is a neighbouring run, with records of its own on the same steps.
"""

import math

from bifur.arrays import TINY, Floats
from bifur.kernels.integrator.layout import (
    CURSOR,
    DRAFTS,
    DROPPED,
    INPUT,
    IS_PLAIN,
    KEPT,
    LENGTH,
    LONGEST,
    OLDEST,
    SOURCE,
    START,
    TERMS,
    TIME,
    WHOSE,
    Run,
)
from bifur.kernels.integrator.rarity import set_population
from bifur.kernels.jit import inner, kernel, routine
from bifur.tolerances import ABOVE_ROUNDING, HALF_THE_DIGITS

# Records that are too old are dropped so many at a time, at least.
_BATCH = 32


@routine
def read_past(run: Run, ahead: float) -> None:
    """Fill the model's inputs. Beyond the last record or draft, that one goes on."""
    clock, knots, readers, signs = run.clock, run.knots, run.readers, run.coordinates.signs
    oldest, last = int(clock[OLDEST]), int(clock[KEPT] + clock[DRAFTS]) - 1
    for j in range(len(run.lags)):
        time = knots[int(clock[KEPT]), START] + (ahead - run.lags[j])
        side = time + (-ABOVE_ROUNDING if ahead else ABOVE_ROUNDING) * clock[LONGEST]
        k, i = min(max(readers[j, CURSOR], oldest), last), readers[j, SOURCE]
        while k > oldest and side < knots[k, START]:
            k -= 1
        while k < last and side >= knots[k + 1, START]:
            k += 1
        s, c = (time - knots[k, START]) / knots[k, LENGTH], run.records[k, int(clock[WHOSE]), i]
        value = c[0] + s * (c[1] + (1 - s) * (c[2] + s * (c[3] + (1 - s) * c[4])))
        place, readers[j, CURSOR] = readers[j, INPUT], k
        if signs[i] and not knots[k, IS_PLAIN]:
            set_population(run, place, signs[i], value)
        else:
            run.inputs[place], run.depths[place] = value, 0.0


@kernel
def hold_past(run: Run) -> None:
    """Give the run a past in which it has always been where it is now."""
    clock, knots, length = run.clock, run.knots, run.clock[LONGEST] + TINY
    clock[OLDEST] = clock[DRAFTS] = clock[DROPPED] = clock[WHOSE] = knots[0, IS_PLAIN] = 0.0
    clock[KEPT], knots[0, START], knots[0, LENGTH], knots[1, START] = 1.0, -length, length, 0.0
    for i in range(len(run.sizes)):
        for term in range(TERMS):
            run.records[0, 0, i, term] = 0.0 if term else run.states[0, i]


@inner
def next_break(run: Run) -> float:
    """The time at which the kink at the start comes round again."""
    age = run.clock[DROPPED] + run.knots[int(run.clock[KEPT]), START]
    for time in run.breaks:
        if time - age > ABOVE_ROUNDING * time:
            return float(run.clock[TIME] + (time - age))
    return math.inf


@routine
def keep_draft(run: Run, tangents: int) -> bool:
    """Make the draft a record. False if there is no room for another."""
    clock, knots, records = run.clock, run.knots, run.records
    oldest, kept = int(clock[OLDEST]), int(clock[KEPT]) + 1
    now = knots[kept, START] = knots[kept - 1, START] + knots[kept - 1, LENGTH]
    while oldest < kept - 1 and knots[oldest + 1, START] < now - clock[LONGEST]:
        oldest += 1
    if oldest > kept - oldest + _BATCH or kept + 1 == len(knots):
        for k in range(kept - oldest + 1):
            for c in range(knots.shape[1]):
                knots[k, c] = knots[oldest + k, c] - (now if c == START else 0.0)
            for whose in range(tangents + 1):
                for i in range(len(run.sizes)):
                    for term in range(TERMS):
                        records[k, whose, i, term] = records[oldest + k, whose, i, term]
        oldest, kept, clock[DROPPED] = 0, kept - oldest, clock[DROPPED] + now
    clock[OLDEST], clock[KEPT], clock[DRAFTS], clock[WHOSE] = oldest, kept, 0.0, 0.0
    return kept + 1 < len(knots)


@inner
def _product(run: Run, a: int, b: int) -> float:
    """The inner product of two tangent vectors. The present counts as much as all the past."""
    total, longest = TINY, run.clock[LONGEST] + TINY
    for i in range(len(run.units)):
        unit, part = HALF_THE_DIGITS * run.units[i], 0.0
        for k in range(int(run.clock[OLDEST]), int(run.clock[KEPT]) if unit else 0):
            c, weight = run.records[k, :, i], min(run.knots[k, LENGTH] / longest, 1.0)
            for term in range(TERMS):
                part += weight * (c[a, term] - c[0, term]) * (c[b, term] - c[0, term])
        part += (run.states[a, i] - run.states[0, i]) * (run.states[b, i] - run.states[0, i])
        total += part / (unit * unit) if unit else 0.0
    return total


@inner
def _less(own: Floats, a: int, b: int, share: float, unit: float) -> float:
    return float(own[a] - share * (own[b] - own[0]) if unit else own[0])


@routine
def orthonormalise(run: Run, count: int) -> None:
    for a in range(1, count + 1):
        for b in range(1, a + 1):
            share = _product(run, a, b)
            if a == b:
                run.growths[a - 1] += 0.5 * math.log(share)
                share = 1 - 1 / math.sqrt(share)
            for i in range(len(run.units)):
                run.states[a, i] = _less(run.states[:, i], a, b, share, run.units[i])
                for k in range(int(run.clock[OLDEST]), int(run.clock[KEPT])):
                    for term in range(TERMS):
                        own = run.records[k, :, i, term]
                        own[a] = _less(own, a, b, share, run.units[i])
