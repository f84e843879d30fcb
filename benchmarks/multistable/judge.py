"""A diagram against the oracle's groups at one value."""

import itertools
from typing import NamedTuple

import numpy as np
from listed import listed
from motions import are_close, are_same
from oracle import CONFIRMING, STARTS, stretch
from scipy.optimize import linear_sum_assignment

# The least share of the starts that counts; and, as a share of the range, how far an end of a
# regime that is marked approximate may be off.
LEAST_SHARE, NEAR_AN_END = 1 / 12, 0.002
WRONG, KIND_DIFFERS, AT_AN_END = "wrong", "kind differs", "at an approximate end"
# The costs of a pairing of a group with a listed attractor.
MATCH, OTHER_KIND, NO_MATCH = 0, 1, 1000
# Missed chaos must last for this many more of the oracle's longest stretches.
LASTING = 16


class Finding(NamedTuple):
    verdict: str
    text: str


def cost(entry, motion):
    if entry.fits(motion):
        return MATCH if entry.kind == motion.kind else OTHER_KIND
    kinds = {entry.kind, motion.kind}
    may_be_a_window = "equilibrium" not in kinds and (len(kinds) == 2 or entry.own is None)
    if may_be_a_window and entry.resembles(motion):
        # Beside chaos that it is not, chaos is another attractor, however alike.
        is_other = kinds == {"aperiodic"} and entry.run and entry.run.kind == "aperiodic"
        return NO_MATCH if is_other else OTHER_KIND
    return NO_MATCH


def regime_costs(attractor, solved, found, runs, motions):
    """A regime gives its attractors at one value, so each is first sought at this one."""
    if attractor.identity.on_branch:
        entries = [entry for entry in solved if entry.solution.identity == attractor.identity]
        return [min((cost(e, motion) for e in entries), default=NO_MATCH) for motion in motions]
    # Off the branches a number is no identity from one value to the next, but the family is.
    family = attractor.identity.family
    entries = [listed(attractor, runs)]
    entries += [e for e in found if e.solution.identity.family == family]
    costs = [min(cost(entry, motion) for entry in entries) for motion in motions]
    for i, motion in enumerate(motions):
        present = tuple(itertools.compress(runs.case.equations, motion.present))
        is_on_a_branch = any(entry.fits(motion) for entry in solved)
        if motion.kind == "equilibrium" or is_on_a_branch or present != family.present:
            continue
        if motion.kind == entries[0].kind == "aperiodic":
            costs[i] = MATCH
    return costs


def assigned(costs, count):
    """Each group's cost, when no listed attractor (a row) may stand for two."""
    costs, result = np.array(costs, int).reshape(len(costs), count), np.full(count, NO_MATCH)
    rows, columns = linear_sum_assignment(costs)
    result[columns] = costs[rows, columns]
    return result


def twins(entries):
    for a, b in itertools.combinations(entries, 2):
        if a.is_left or b.is_left or not (a.run and b.run and a.has_history and b.has_history):
            continue
        if a.run.kind == "unsettled" or not are_same(a.run, b.run):
            continue
        if a.own and b.own:
            # Equal averages prove little where patches differ only in a late doubling.
            is_same = are_close(a.own, b.own, 1e-4) and np.allclose(a.extremes, b.extremes, 1e-3)
        else:
            is_same = a.kind == b.kind == a.run.kind and are_close(a.run, b.run, 0)
        if is_same:
            yield a.solution.name, b.solution.name


def is_transient(group, runs):
    """Chaos can outlast the oracle's runs, so it is run on before it counts as missed."""
    if group.motion.kind != "aperiodic":
        return False
    state, rng = group.state.copy(), np.random.default_rng(0)
    later = (stretch(runs, state, rng, CONFIRMING) for _ in range(LASTING))
    return any(motion is None or motion.kind in ("equilibrium", "periodic") for motion in later)


def findings(diagram, runs, value, groups):
    regime = next(regime for regime in diagram.regimes if value <= regime.high)
    reach = NEAR_AN_END * (diagram.range[1] - diagram.range[0])
    ends = zip((regime.low, regime.high), regime.approximate, strict=True)
    is_at_an_end = any(is_rough and abs(value - end) <= reach for end, is_rough in ends)
    found = [listed(solution, runs) for solution in diagram.attractors(value)]
    solved = [listed(solution, runs) for solution in diagram.at(value) if solution.stable]

    groups = [group for group in groups if group.count >= LEAST_SHARE * STARTS]
    motions = [group.motion for group in groups]
    costs = {
        "the regime": [regime_costs(a, solved, found, runs, motions) for a in regime.attractors],
        "d.attractors": [[cost(entry, motion) for motion in motions] for entry in found],
    }
    results = {where: assigned(rows, len(groups)) for where, rows in costs.items()}
    for i, group in enumerate(groups):
        start = ", ".join(
            f"{x}={size:.6g}" for x, size in zip(runs.case.equations, group.start, strict=True)
        )
        what = f"{group.motion}, {group.count}/{STARTS} of the starts, as from {start}"
        if lacking := [where for where in results if results[where][i] == NO_MATCH]:
            if is_transient(group, runs):
                continue
            verdict = AT_AN_END if is_at_an_end else WRONG
            yield Finding(verdict, f"not in {' or '.join(lacking)}: {what}")
        elif differing := [where for where in results if results[where][i] == OTHER_KIND]:
            yield Finding(KIND_DIFFERS, f"of another kind in {' and '.join(differing)}: {what}")

    left = {entry.solution.name: entry.run for entry in found + solved if entry.is_left}
    for name, run in left.items():
        yield Finding(WRONG, f"a run leaves {name!r} for {run}")
    for first, second in twins(found):
        yield Finding(WRONG, f"{first!r} and {second!r} are one attractor")
