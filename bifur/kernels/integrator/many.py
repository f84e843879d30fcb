"""Runs from many starts, with no record but where each one ends."""

from bifur.kernels.integrator.advance import advance
from bifur.kernels.integrator.layout import FULL, IS_STIFF, LEANING, PERIOD, PHASE, STEP, Run
from bifur.kernels.integrator.past import hold_past
from bifur.kernels.jit import kernel
from bifur.kernels.workspace import IndexVector, Matrix


@kernel
def advance_each(
    run: Run, states: Matrix, first_step: float, until: float, most: int, statuses: IndexVector
) -> None:
    """Each row of `states` is a start, and becomes the end of its run, at the end of a period."""
    for k in range(len(states)):
        for i in range(states.shape[1]):
            run.states[0, i] = states[k, i]
        if len(run.lags):
            hold_past(run)
        run.clock[STEP], run.clock[IS_STIFF], run.clock[LEANING] = first_step, 0.0, 0.0
        span, run.clock[PHASE] = until, 0.0
        for _ in range(2):
            statuses[k] = advance(run, span, most, 0, run.growths[:0], run.states[:0], False)[0]
            span = (1 - run.clock[PHASE]) * run.clock[PERIOD]
            if statuses[k] != FULL or not run.clock[PHASE]:
                break
        for i in range(states.shape[1]):
            states[k, i] = run.states[0, i]
