"""Invasion at a face on which the equations are 0/0, so that it has no Jacobian.

There the rates depend on the direction from which a run comes: on the ratios of the rare
populations. A run in which they are far below any number follows just those ratios, as a blow-up of
the face would, and its logarithms rise or fall at the rates that are sought.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import scattered
from bifur.kernels.integrator.rarity import BOTTOM, SHALLOW
from bifur.simulation.integration import FOREVER, Integrator
from bifur.studies.diagram.attractors.runs import Runs

Group = tuple[int, ...]
# So many directions have ratios within a few e-folds of 1. In the others, one group is far commoner
# or rarer than the rest, since a direction may attract from a very thin sector about an axis.
_INNER, _FEW, _FAR = 4, 4.0, 20.0
# Logarithms. The runs start at the first, which leaves the ratios time to settle. They end at the
# second, or once an invader is no longer negligible.
_START, _END = -3e3, 0.1 * BOTTOM
# The steps of one part of a run, and the most parts.
_STEPS, _PARTS = 200, 16
# Rates are taken from this share of a run's time on. A smaller change of a logarithm is no trend.
_LATE, _E_FOLDS = 0.75, 0.02


def rates_by_direction(
    runs: Runs, face: Face, groups: Sequence[Group], value: float
) -> list[Floats]:
    """For each direction, the rates at which the absent groups end up growing; 0 where unknown.

    A run that loses a resident is left to the smaller face.
    """
    absent, present = [i for group in groups for i in group], list(face.present)
    unknown = np.zeros(len(groups))
    floor, axes = face.field.state_floor, _FAR * np.array([np.isin(absent, g) for g in groups])
    shifts = np.vstack([axes, -axes, _FEW * scattered(_INNER, len(absent))])
    residents = [runs.invaded(x) for x in runs.spread_states(face, len(shifts), value)]
    found, is_in_transit = [], False
    for shift, x in zip(shifts, itertools.cycle(residents)):
        integrator = runs.integrator_for(runs.whole, x)
        integrator.start(np.append(x, value))
        if not integrator.is_log[absent].all():
            return [unknown]
        integrator.make_rare(absent, _START + shift + np.log(floor[absent]))
        times, rows = _while_rare(integrator, absent)
        if integrator.failure:
            found.append(unknown)
            continue
        times, rows = _late(times, rows)
        is_lost = integrator.is_log & (rows[-1] < SHALLOW) & (rows[-1] < rows[0])
        if is_lost[present].any():
            continue
        sizes = np.array([rows[:, list(group)].max(axis=1) for group in groups])
        # A group that gains on a commoner one will overtake it, and the rates will change.
        gaps = sizes[:, None] - sizes
        if ((gaps[..., -1] > _FEW) & (_trends(times, gaps) < 0)).any():
            is_in_transit = True
        else:
            found.append(_trends(times, sizes))
    return [unknown] if not found and (is_in_transit or not residents) else found


def _while_rare(integrator: Integrator, absent: list[int]) -> tuple[Floats, Floats]:
    """The times and the coordinates of the run, for as long as it shows the limit."""
    times, rows, until = np.empty(0), integrator.run.states[:0], FOREVER * integrator.time_scale
    for _ in range(_PARTS):
        segment = integrator.advance(until, _STEPS)
        times, rows = np.append(times, segment.times), np.vstack([rows, segment.coordinates])
        is_out, is_low = rows[:, absent].max(axis=1) > SHALLOW, rows[:, absent].min(axis=1) < _END
        if (is_over := is_out | is_low).any():
            integrator.failure = None  # whatever happens later
            count = is_over.argmax() + is_low[is_over.argmax()]
            return times[:count], rows[:count]
        if integrator.failure or integrator.time >= until:
            break
    return times, rows


def _late(times: Floats, rows: Floats) -> tuple[Floats, Floats]:
    start = _LATE * times[-1]
    first, is_later = [np.interp(start, times, column) for column in rows.T], times > start
    return np.append(start, times[is_later]), np.vstack([first, rows[is_later]])


def _trends(times: Floats, logarithms: Floats) -> Floats:
    """The mean slopes along the last axis; 0 where the swings about one could account for it."""
    gains = logarithms[..., -1] - logarithms[..., 0]
    slopes = gains / np.ptp(times)
    swings = np.ptp(logarithms - slopes[..., None] * (times - times[0]), axis=-1)
    return np.where(abs(gains) > swings + _E_FOLDS, slopes, 0.0)
