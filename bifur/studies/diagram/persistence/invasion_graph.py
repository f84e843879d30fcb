"""Persistence from invasion rates, after Hofbauer and Schreiber (2022), *Permanence via invasion
graphs*.

An arrow leads from one community to another if the second's new species can invade the first, and
the species that are lost cannot invade the second. All species persist if every community can be
invaded, and the arrows form no loop. A loop repels if some weighted sum of the rates is positive
all along it. The product of those powers of the populations is then an average Lyapunov function.
"""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Flags
from bifur.studies.diagram.persistence.residents import Resident
from bifur.studies.remarks import listed
from bifur.tolerances import HALF_THE_DIGITS


def _arrows(residents: Sequence[Resident]) -> Flags:
    """Solutions of one community may lead to each other. A rate of 0 may have either sign."""
    present = [set(resident.face.present) for resident in residents]
    reachable, repelled = [], []
    for resident in residents:
        invaders = [i for group, rate in resident.rates.items() if rate >= 0 for i in group]
        reachable.append(set(resident.face.widened(invaders).present))
        repelled.append({i for group, rate in resident.rates.items() if rate <= 0 for i in group})
    pairs = range(len(residents))
    return np.array(
        [
            [present[b] <= reachable[a] and present[a] - present[b] <= repelled[b] for b in pairs]
            for a in pairs
        ]
    )


def loops_among(residents: Sequence[Resident]) -> list[list[Resident]]:
    """The sets within which each leads to every other, through more than one community."""
    leads = _arrows(residents)
    for k in range(len(leads)):
        leads |= leads[:, [k]] & leads[k]
    parts = dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in leads & leads.T)
    loops = ([residents[k] for k in part] for part in parts)
    return [loop for loop in loops if len({resident.face for resident in loop}) > 1]


def _best_margin(loop: Sequence[Resident]) -> float:
    """The greatest weighted sum of the rates that holds at every one of them, as a share."""
    from scipy.optimize import linprog

    rates = np.zeros((len(loop), loop[0].face.field.size))
    for row, resident in zip(rates, loop, strict=True):
        for group, rate in resident.rates.items():
            row[list(group)] = rate
    rates = rates[:, rates.any(axis=0)] / abs(rates).max()
    count = rates.shape[1]
    best = linprog(
        [0.0] * count + [-1.0], np.column_stack([-rates, np.ones(len(loop))]), np.zeros(len(loop)),
        [[1.0] * count + [0.0]], [1.0], [(0, None)] * count + [(None, None)],
    )  # fmt: skip
    return -float(best.fun) if best.success else 0.0


def _names(residents: Sequence[Resident]) -> str:
    return listed([*dict.fromkeys(repr(resident.name) for resident in residents)])


def verdict_on(residents: Sequence[Resident]) -> tuple[bool | None, str]:
    """Whether all species persist, and the reason."""
    if closed := [r for r in residents if max(r.rates.values()) < 0]:
        is_thin = not any(r.attracts for r in closed)
        caveat = "; being unstable, that draws only exceptional starts, and the rest may coexist"
        if any(r.face.is_singular for r in closed):
            caveat, is_thin = ", if the rare populations have certain ratios", True
        return False, f"nothing can invade {_names(closed)}{caveat * is_thin}"
    if level := [r for r in residents if max(r.rates.values()) == 0]:
        return None, f"an invasion rate is zero at {_names(level)}"
    singular = [r for r in residents if r.face.is_singular]
    if len({r.face for r in singular}) < len(singular):
        # Between the directions that attract lie some that no run has followed.
        split = [r for r in singular if sum(r.face is other.face for other in singular) > 1]
        return None, f"who invades {_names(split)} depends on the ratios of the rare populations"
    loops = loops_among(residents) if residents else []
    for margin, loop in sorted(((_best_margin(loop), loop) for loop in loops), key=lambda e: e[0]):
        if any(r.face.is_singular for r in loop):  # its rates are those of some directions only
            return None, f"the loop through {_names(loop)} passes a state with no Jacobian"
        has_one_way_on = all(sum(rate > 0 for rate in r.rates.values()) == 1 for r in loop)
        if margin < -HALF_THE_DIGITS and has_one_way_on and all(r.attracts for r in loop):
            return False, f"the loop through {_names(loop)} draws runs to the boundary"
        if margin < HALF_THE_DIGITS:
            return None, f"no weighted sum of the rates is positive all along {_names(loop)}"
    if loops:
        return (
            True,
            "every community can be invaded, and a weighted sum of the rates repels each loop",
        )
    return True, "every community can be invaded, and the invasions form no loop"
