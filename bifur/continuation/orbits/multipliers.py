"""An orbit's Floquet multipliers, within its face and across it, and how far to trust them."""

import math
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.discretisation import FOR_FAST_MODES, Discretisation
from bifur.continuation.orbits.fast_modes import RESOLVED, fast_modes
from bifur.kernels.orbits import floquet, intervals, layout
from bifur.kernels.orbits.layout import SUMMARY, Work
from bifur.tolerances import SUM_ROUNDING

# What each adds to the error of a logarithm: the orbit's error between mesh points, of which an
# integral keeps little; the flow's leak across itself; Newton's last step, since the maps are from
# before it; and corners between mesh points, which collocation resolves only to low order.
_PER_ERROR, PER_DEFECT, _PER_STEP, _WITH_CORNERS = 1e-3, 0.1, 30, 2e-3
# In place of `FOR_FAST_MODES`. Where the parameter stands still, as along a canard, stability is
# worth less.
_IF_VERTICAL = 0.2
# Of the least logarithm: so much of a gap to Liouville's formula is its own error, which grows with
# the ninth power of its size. And of a correction for fast modes, which is rough.
_OF_THE_LEAST, _OF_A_CORRECTION = 2e-3, 0.5


class Block(NamedTuple):
    logs: list[float]
    angles: list[float]
    log_errors: list[float]


def fill_multipliers(
    collocation: Discretisation, work: Work, cycle: Cycle, last_step: float
) -> None:
    """Give the cycle its multipliers. `work` must still hold its last linearisation."""
    log_error = least_log_error(collocation, cycle, last_step)
    if not collocation.has_mesh_error:
        works = [work, *(collocation.work_across(work, b) for b in collocation.absent_blocks)]
        blocks = [
            _schur(each, each.maps, len(each.signs), cycle.report, log_error) for each in works
        ]
    else:
        blocks = [_within(collocation, work, cycle, log_error)]
        blocks += [
            _across(collocation, work, cycle, log_error, b) for b in collocation.absent_blocks
        ]
    add_multipliers(cycle, blocks)


def least_log_error(collocation: Discretisation, cycle: Cycle, last_step: float) -> float:
    """The error estimate that all of an orbit's multipliers share."""
    error = _PER_STEP * last_step + _PER_ERROR * cycle.error + SUM_ROUNDING
    is_rough = collocation.is_rough and collocation.has_mesh_error
    return error + _WITH_CORNERS if is_rough else error


def add_multipliers(cycle: Cycle, blocks: list[Block]) -> None:
    for block in blocks:
        cycle.logs += block.logs
        cycle.angles += block.angles
        cycle.log_errors += block.log_errors


def _within(collocation: Discretisation, work: Work, cycle: Cycle, log_error: float) -> Block:
    size, is_driven = len(collocation.blocks[0]), not collocation.trivial_multipliers
    if not is_driven:
        floquet.split_off_flow(work, cycle.report)
    summary = cycle.report[SUMMARY].tolist()
    # By Liouville's formula, the integral of the trace gives their product, however stiff.
    whole = summary[layout.DIVERGENCE]
    if size == 1:
        collocation.follow_trace(work, cycle)
        return Block([whole], [0.0], [log_error])
    trivial = 1.0 if is_driven else abs(summary[layout.TRIVIAL]) + TINY
    own = log_error + abs(math.log(trivial)) + PER_DEFECT * summary[layout.DEFECT]
    block = _schur(work, work.maps if is_driven else work.reduced, size, cycle.report, own)
    is_fast = summary[layout.REACH] > RESOLVED
    return _checked(block, whole - math.log(trivial), is_fast, collocation, work, cycle)


def _across(
    collocation: Discretisation, work: Work, cycle: Cycle, log_error: float, variables: list[int]
) -> Block:
    whole = sum(cycle.report.item(layout.GROWTH, i) for i in variables)
    is_averaged = collocation.feels_other_period(variables)
    if len(variables) == 1 and not is_averaged:
        return Block([whole], [0.0], [log_error])
    across = collocation.work_across(work, variables)
    if is_averaged:
        traces, weights = (
            across.rates[:, : len(variables), 1:].trace(),
            layout.WEIGHTS[work.rules.astype(int)],
        )
        whole = float((traces * weights.T).sum(axis=0) @ work.durations)
    intervals.condense(across)
    block = _schur(across, across.maps, len(variables), cycle.report, log_error)
    return _checked(block, whole, True, collocation, across, cycle)


def _schur(work: Work, maps: Floats, size: int, report: Floats, log_error: float) -> Block:
    floquet.multipliers(work, maps, size, report)
    logs, angles = report[layout.LOG : layout.ANGLE + 1, :size].tolist()
    return Block(logs, angles, [log_error] * size)


def _checked(
    block: Block,
    whole: float,
    may_be_fast: bool,
    collocation: Discretisation,
    work: Work,
    cycle: Cycle,
) -> Block:
    """The block, held to Liouville's sum `whole`. A gap that nothing explains counts as error."""
    logs = block.logs
    if not math.isfinite(sum(logs)):
        return block
    explained = _allow_for_fast_modes(block, collocation, work, cycle) if may_be_fast else 0.0
    order = sorted(range(len(logs)), key=logs.__getitem__, reverse=True)
    logs, angles, log_errors = ([entries[k] for k in order] for entries in block)
    gap = whole - sum(logs)
    sharing = 2 if angles[-1] % math.pi else 1
    own = min(_OF_A_CORRECTION * explained - _OF_THE_LEAST * logs[-1], -0.5 * logs[-1])
    closed = math.copysign(min(abs(gap), max(own, 0.0)), gap)
    for k in range(-sharing, 0):
        logs[k] += closed / sharing
    return Block(logs, angles, [log_error + abs(gap - closed) for log_error in log_errors])


def _allow_for_fast_modes(
    block: Block, collocation: Discretisation, work: Work, cycle: Cycle
) -> float:
    """Ask for a finer mesh, and correct the moduli meanwhile. Returns the size of the correction.

    Modes and multipliers are matched by rank, which is a guess. So none changes its side.
    """
    modes = collocation.last_modes
    if not (modes and modes.holds_for(work)):
        modes = collocation.last_modes = fast_modes(work, block.logs)
    allowed = FOR_FAST_MODES if cycle.direction else _IF_VERTICAL
    if modes.shares.sum() < allowed * collocation.most_intervals:
        cycle.needs(modes.shares)
    else:
        collocation.follow_growth(cycle, modes.rises)
    missed, has_trivial = modes.missed.tolist(), len(modes.missed) > len(block.logs)
    for k, log in enumerate(block.logs):
        rank = k + 1 if has_trivial and log < 0 else k
        correction = missed[rank]
        if block.angles[k] % math.pi and k and block.angles[k] == -block.angles[k - 1]:
            block.logs[k] = block.logs[k - 1]
        elif abs(log) > RESOLVED and correction / log > -_OF_A_CORRECTION:
            block.logs[k] += correction
            if modes.flipped[rank] and log < 0 and not block.angles[k] % math.pi:
                block.angles[k] = math.pi - block.angles[k]
        block.log_errors[k] += modes.growth if log < 0 else modes.decay
    return float(np.abs(modes.missed).sum())
