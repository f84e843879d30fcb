"""Many steps in time: their size and method, and tangent vectors."""

import math

from bifur.arrays import EPSILON, TINY, Floats
from bifur.kernels.integrator.arrival import watch
from bifur.kernels.integrator.layout import (
    AT_END,
    DRAFTS,
    FLOOD_STEP,
    FULL,
    IS_FLOOD,
    IS_MAP,
    IS_STIFF,
    KEPT,
    LEANING,
    LONGEST,
    LOW,
    NEXT_STOP,
    OLDEST,
    PERIOD,
    PHASE,
    SCALE,
    SPREAD,
    STEP,
    STEPS,
    STUCK,
    TIME,
    TOLERANCE,
    TURNS,
    WHOSE,
    WINDOW,
    Run,
)
from bifur.kernels.integrator.methods import (
    begin,
    draft_record,
    explicit_step,
    fill_jacobian,
    flood_step,
    has_lost_a_ratio,
    map_step,
    stiff_step,
)
from bifur.kernels.integrator.past import keep_draft, next_break, orthonormalise
from bifur.kernels.integrator.rarity import has_tape
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.workspace import Matrix, Vector
from bifur.tolerances import HALF_THE_DIGITS

# The usual limits on the change of a step, and its margin.
_SHRINK, _GROW, _MARGIN = 0.2, 5.0, 0.9
# The step times the fastest rate. The explicit method is unstable from 3.3, and the stiff one is
# dearer. So many steps must speak for a change.
_HELD_BACK, _FREE_AGAIN, _CONVINCING = 2.5, 1.0, 15
# So many steps in a row that leave the time as it was have met a singularity.
_MOST_IDLE = 2000
# A step that is longer than a delay reads itself. It is taken so many times, each from the last.
_ROUNDS = 4
# With delays, tangent vectors are made orthonormal so many times within the longest.
_PER_DELAY = 4
# A deep logarithm may have a large error, unless the rates depend on its ratio to another.
_ERROR_OF_A_RATIO = 0.01


@inner
def _error(run: Run) -> float:
    """The error estimate of the step just tried, in units of the tolerance."""
    worst = total = 0.0
    widest = _ERROR_OF_A_RATIO / run.clock[TOLERANCE] if has_tape(run) else math.inf
    for i in range(len(run.sizes)):
        size = run.sizes[i] + run.shares[i] * min(abs(run.states[0, i]), abs(run.trial[0, i]))
        size = min(size, widest) if run.coordinates.signs[i] else size
        worst, total = max(worst, abs(run.trial[1, i]) / size), total + run.trial[1, i]
    return worst / run.clock[TOLERANCE] if math.isfinite(total) else math.inf


@inner
def _choose_method(run: Run, load: float) -> None:
    clock = run.clock
    is_against = load < _FREE_AGAIN if clock[IS_STIFF] else load > _HELD_BACK
    clock[LEANING] = clock[LEANING] + 1 if is_against else max(clock[LEANING] - 0.3, 0.0)
    if clock[LEANING] >= _CONVINCING:
        clock[IS_STIFF], clock[LEANING] = 1 - clock[IS_STIFF], 0.0


@inner
def _by_method(run: Run, z: Floats, step: float, is_fresh: bool) -> float:
    """Try a step by the method in use. Returns about the step times the fastest rate."""
    if run.clock[IS_MAP]:
        map_step(run, z)
        return 0.0
    if run.clock[WHOSE] == 0:
        may_flood = has_tape(run) and step <= run.clock[FLOOD_STEP]
        run.clock[IS_FLOOD] = may_flood and flood_step(run, z, step)
    elif run.clock[IS_FLOOD]:
        flood_step(run, z, step)
    if run.clock[IS_FLOOD]:
        return 0.0
    if run.clock[IS_STIFF]:
        return stiff_step(run, z, step)
    if not is_fresh:
        begin(run, z)
    return explicit_step(run, z, step)


@routine
def _try_step(run: Run, whose: int, step: float, is_fresh: bool) -> float:
    """Try a step of z or of a neighbour, as `_by_method` does."""
    z, rounds, load = run.states[whose], 1, 0.0
    run.clock[WHOSE], run.clock[DRAFTS] = whose, 0.0
    for lag in run.lags:
        rounds = _ROUNDS if lag < step else rounds
    for _ in range(rounds):
        load = _by_method(run, z, step, is_fresh)
        if len(run.lags):
            draft_record(run, z, step)
    for i in range(len(z) if rounds > 1 else 0):
        run.trial[1, i] = abs(run.trial[1, i]) + abs(run.trial[2, i])
    return load


@inner
def _next_stop(run: Run, stop: int, first_phase: float, first_turns: float) -> tuple[int, float]:
    """Set the phase from the time. Returns the index of the stop ahead, and its time."""
    clock, stops = run.clock, run.stops
    while len(stops):
        passed = clock[TURNS] - first_turns - first_phase
        pause = (passed + stops[stop]) * clock[PERIOD]
        if clock[TIME] < pause:
            last = stops[stop - 1] if stop else 0.0
            is_at_last = clock[TIME] == (passed + last) * clock[PERIOD]
            clock[PHASE] = last if is_at_last else max(clock[TIME] / clock[PERIOD] - passed, last)
            clock[NEXT_STOP] = stops[stop]
            return stop, pause
        stop = stop + 1 if stop + 1 < len(stops) else 0
        clock[TURNS] += stop == 0
    return 0, next_break(run) if len(run.lags) else math.inf


@inner
def _carry_tangents(run: Run, count: int, step: float) -> None:
    """Move each by the step that z has just taken, and make them orthonormal again.

    A tangent vector is the difference to a run that is `HALF_THE_DIGITS` away, in `units`.
    """
    states, units, m = run.states, run.units, len(run.units)
    fill_jacobian(run)
    for i in range(m):
        run.clock[SPREAD] += step * run.rates[i, i] if units[i] else 0.0
    for k in range(1, count + 1):
        for _ in range(2):
            _try_step(run, k, step, False)
            total = 0.0
            for i in range(m):
                total += run.trial[0, i]
            if math.isfinite(total):
                break
            for i in range(m):  # the nudge left the equations' domain, so turn it round
                states[k, i] = 2 * states[0, i] - states[k, i]
        for i in range(m):
            states[k, i] = (
                (run.trial[0, i] - states[0, i]) / (HALF_THE_DIGITS * units[i]) if units[i] else 0.0
            )
        for other in range(1, k + 1):
            along = TINY
            for i in range(m):
                along += states[k, i] * states[other, i]
            if other == k:
                run.growths[k - 1] += 0.5 * math.log(along)
                along = 1 - 1 / math.sqrt(along)
            for i in range(m):
                states[k, i] -= along * states[other, i]
    for k in range(1, count + 1):
        for i in range(m):
            states[k, i] = states[0, i] + HALF_THE_DIGITS * units[i] * states[k, i]


@inner
def _remember(run: Run, count: int, step: float) -> bool:
    """Keep the step that z has just taken, and take it for each neighbour. False if that leaves no
    room."""
    for k in range(1, count + 1):
        _try_step(run, k, step, False)
        for i in range(len(run.units)):
            run.states[k, i] = run.trial[0, i]
    has_room = keep_draft(run, count)
    if run.clock[STEPS] % (1 + (run.clock[KEPT] - run.clock[OLDEST]) // _PER_DELAY) == 0:
        orthonormalise(run, count)
    return has_room


@kernel
def advance(
    run: Run, until: float, most: int, tangents: int, times: Vector, rows: Matrix, on_grid: bool
) -> tuple[int, int]:
    """Up to `most` steps. Returns why it stopped, and how many of `times` and `rows` it filled:
    with each step while there is room, or if `on_grid`, at the times given. A map's rows may have
    room for x after z."""
    clock, z, m = run.clock, run.states[0], len(run.sizes)
    status, filled, idle, window_end, is_fresh = FULL, 0, 0, 0.0, False
    clock[TIME], last = 0.0, clock[STEPS] + most
    for i in range(m):
        run.seen[LOW, i] = math.nan
    first_phase, first_turns = clock[PHASE], clock[TURNS]
    stop, pause = _next_stop(run, 0, first_phase, first_turns)
    while status == FULL and clock[STEPS] < last:
        goal = times[filled] if on_grid else until
        end = min(goal, pause)
        step = min(clock[STEP], end - clock[TIME])
        load = _try_step(run, 0, step, is_fresh)
        error, is_short, is_fresh = _error(run), step < clock[STEP], not clock[IS_STIFF]
        change = min(max(_MARGIN * error ** (-0.25 if clock[IS_STIFF] else -0.2), _SHRINK), _GROW)
        idle = idle + 1 if step <= EPSILON * min(clock[TIME], clock[SCALE]) else 0
        if idle > _MOST_IDLE or ((idle or clock[IS_MAP]) and math.isinf(error)):
            clock[DRAFTS] = 0.0
            return STUCK, filled
        if error > 1 or not is_short:
            clock[STEP] = step * change
        if error > 1:
            continue
        clock[TIME] = end if step == end - clock[TIME] else clock[TIME] + step
        clock[STEPS] += 1
        for i in range(m):
            z[i], run.slopes[0, i] = run.trial[0, i], run.slopes[6, i]
        if filled < len(times) and (clock[TIME] == goal or not on_grid):
            for i in range(m):
                rows[filled, i] = z[i]
            for i in range(rows.shape[1] - m):
                rows[filled, m + i] = run.exact[1, i]
            times[filled], filled = clock[TIME], filled + 1
        is_strobe = not len(run.stops) or (clock[TIME] >= pause and stop + 1 == len(run.stops))
        status = watch(run, clock[TIME] >= window_end, is_strobe)
        if clock[TIME] >= window_end:
            window_end = clock[TIME] + max(clock[WINDOW], clock[LONGEST])
        if len(run.lags):
            status = status if _remember(run, tangents, step) else STUCK
        elif tangents:
            _carry_tangents(run, tangents, step)
        is_fresh &= clock[TIME] < pause and not tangents and not clock[IS_FLOOD]
        stop, pause = _next_stop(run, stop, first_phase, first_turns)
        _choose_method(run, load)
        if status == FULL and has_tape(run) and has_lost_a_ratio(run):
            status = STUCK
        if status == FULL and clock[TIME] >= until:
            status = AT_END
    return status, filled
