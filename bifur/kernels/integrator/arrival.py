"""Whether a run has arrived at a known attractor, or has left its bounds.

A run has arrived at a point when it is within reach of it. It has arrived at any other target when,
through a whole window of time, it has filled the target's box and kept near its net of states. The
box alone would not do: cycles in phase and in antiphase have the same.
"""

from bifur.kernels.integrator.layout import (
    ARRIVED,
    BLOWN_UP,
    FULL,
    HIGH,
    LOW,
    NEAREST,
    REACH,
    SIZE,
    TARGETS,
    Run,
)
from bifur.kernels.jit import inner


@inner
def _follow_net(run: Run, target: int) -> None:
    """Find a state of the net that the run is near. The search begins at the last such state."""
    size, row = run.cursors[target, SIZE], run.cursors[target, NEAREST]
    if row < 0 or not size:
        return
    for _ in range(size):
        is_near = True
        for i in range(len(run.watched)):
            gap = run.inputs[run.watched[i]] - run.nets[target, row, i]
            is_near &= abs(gap) < run.radii[target, i]
        if is_near:
            run.cursors[target, NEAREST] = row
            return
        row = row + 1 if row + 1 < size else 0
    run.cursors[target, NEAREST] = -1


@inner
def _arrival(run: Run, is_window_over: bool) -> int:
    """`ARRIVED` plus the first target that the run has reached, or else `FULL`."""
    seen, targets = run.seen, run.targets
    for target in range(int(run.clock[TARGETS])):
        is_at_point = not len(run.lags)  # with delays, x may be at a point while its past is not
        is_on_it = is_window_over and run.cursors[target, NEAREST] >= 0
        for i in range(len(run.sizes)):
            x, reach = run.inputs[run.watched[i]], targets[target, REACH, i]
            for side in range(2):
                is_at_point &= abs(x - targets[target, side, i]) < reach
                is_on_it &= abs(seen[side, i] - targets[target, side, i]) < reach
        if is_at_point or is_on_it:
            return ARRIVED + target
    return FULL


@inner
def watch(run: Run, is_window_over: bool, is_strobe: bool) -> int:
    """The status after a step. A driven run is compared with the nets once a period only."""
    for target in range(int(run.clock[TARGETS]) if is_strobe else 0):
        _follow_net(run, target)
    status, seen = _arrival(run, is_window_over), run.seen
    for target in range(int(run.clock[TARGETS]) if is_window_over else 0):
        run.cursors[target, NEAREST] = 0
    for i in range(len(run.sizes)):
        x = run.inputs[run.watched[i]]
        seen[LOW, i] = x if is_window_over else min(seen[LOW, i], x)
        seen[HIGH, i] = x if is_window_over else max(seen[HIGH, i], x)
        is_out = abs(x) > run.ceilings[i] or x < run.walls[LOW, i] or x > run.walls[HIGH, i]
        status = BLOWN_UP if is_out else status
    return status
