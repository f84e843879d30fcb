"""Labels for the branches of cycles of one family, whose names only number them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bifur.results.diagram_record import Branch
from bifur.results.identity import Family
from bifur.results.labels import differences_among, rounded
from bifur.results.solutions import Solution


def details_of(branches: Sequence[Branch]) -> list[str]:
    """For each branch of cycles that shares its family, what tells it apart; otherwise ""."""
    rows = defaultdict[Family, list[int]](list)
    for k, branch in enumerate(branches):
        if branch.kind == "cycle":
            rows[branch.identity.family].append(k)
    details = [""] * len(branches)
    for own in (own for own in rows.values() if len(own) > 1):
        peers = [branches[k] for k in own]
        periods = [_periods(branch) for branch in peers]
        for k, traits in zip(own, differences_among([*map(_typical, peers)], periods), strict=True):
            details[k] = ", ".join(traits)
    return details


def labels_of_branches(branches: Sequence[Branch]) -> list[str]:
    return [
        f"{branch.identity.family.name} ({details})" if details else branch.name
        for branch, details in zip(branches, details_of(branches), strict=True)
    ]


def _periods(branch: Branch) -> str:
    assert branch.periods is not None
    ends = dict.fromkeys(map(rounded, (branch.periods.min(), branch.periods.max())))
    return f"period {' to '.join(ends)}"


def _typical(branch: Branch) -> Solution:
    """Its middle orbit, or that of its stable part, with the extremes of the whole branch."""
    assert branch.orbits and branch.minimum and branch.maximum
    rows = np.flatnonzero(branch.stable) if branch.stable.any() else range(len(branch.values))
    k = int(rows[len(rows) // 2])
    return Solution(
        kind="cycle", name=branch.name, identity=branch.identity, value=branch.values.item(k),
        state={x: values.item(k) for x, values in branch.states.items()}, orbit=branch.orbits[k],
        stable=bool(branch.stable[k]), eigenvalues=branch.eigenvalues[k],
        minimum={x: float(values.min()) for x, values in branch.minimum.items()},
        maximum={x: float(values.max()) for x, values in branch.maximum.items()},
    )  # fmt: skip
