"""Which variables a run keeps as logarithms, so that however rare they are, they keep their digits.

One is a factor of its own equation. Another is fed by others, and can only vanish together with
them: the exposed and the infectious, the stages of a species, or patches joined by dispersal.
"""

import weakref

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.faces import Faces
from bifur.continuation.field import probes
from bifur.continuation.system import System

_PROBES = 24
# Probes are shrunk by this, to below the typical sizes. Far out, a term such as 1 - E - I turns
# negative, and a run that it does drain is seen to leave the orthant.
_SHRUNK = 1e-3
_fed: weakref.WeakKeyDictionary[System, tuple[Flags, Flags]] = weakref.WeakKeyDictionary()


def populations(system: System) -> Flags:
    """The kept variables that are logarithms."""
    return np.asarray(system.dynamics.integrator.keeps_its_sign(system) | _kinds_of(system)[0])


def vanishing_alone(system: System) -> Flags:
    """Those that nothing feeds, though no factor shows it, as with 1 - exp(-x)."""
    return _kinds_of(system)[1]


def _kinds_of(system: System) -> tuple[Flags, Flags]:
    if system not in _fed:
        _fed[system] = _fed_populations(system)
    return _fed[system]


def signs_at(system: System, x: Floats, is_reversed: bool = False) -> Floats:
    """±1 for each variable that is a logarithm in a run from this state, and otherwise 0.

    One that is fed may start empty. Backwards in time, it may be drained.
    """
    is_factor = system.dynamics.integrator.keeps_its_sign(system)
    is_fed = False if is_reversed else populations(system) & (x >= 0)
    is_fed &= (x > 0) | ~vanishing_alone(system)
    return np.where(is_factor, np.sign(x), is_fed).astype(float)


def _fed_populations(system: System) -> tuple[Flags, Flags]:
    """The logarithms that are no factors; and those of them whose rate is 0 whenever they are."""
    is_fed = np.asarray((system.powers == 0) & (system.lower_for_runs[system.kept] >= 0))
    is_alone = np.zeros_like(is_fed)
    if not is_fed.any():
        return is_fed, is_alone
    is_fed[list(Faces(system).holding(()).present)] = False
    generic = probes(_PROBES, _SHRUNK * system.sizes, system.signed, system.span)
    for i in np.flatnonzero(is_fed).tolist():
        moving, points = system.in_motion(generic)
        points[:, i] = 0.0
        rates = moving.outputs(points)[:, i]
        is_fed[i] = not (rates < 0).any()
        # Under a forcing, an inflow may come at a phase that no probe has.
        is_alone[i] = not (rates.any() or system.is_timed or system.field.code.has_corners)
    return is_fed, is_alone
