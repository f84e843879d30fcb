"""The attractors that random starts reach, by plain integration with no code of bifur's."""

import hashlib
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from motions import are_close, are_same, motion_of
from runs import Runs

VALUES, STARTS = 3, 24
# In turns: a run's first stretch. Each later one is twice as long.
FIRST = {"map": 512, "forced": 64, "flow": 32, "delay": 32}
# The stretch from which a run may count as aperiodic, the last, and that which confirms a group.
APERIODIC, LAST, CONFIRMING = 3, 5, 7
# Before each stretch: it frees a run from a saddle, and from a synchrony due to rounding.
KICK = 1e-4


@dataclass
class Group:
    motion: object
    start: np.ndarray
    state: np.ndarray
    count: int = 1


def stretch(runs, state, rng, doublings):
    """The motion in the later half of a stretch."""
    state += KICK * rng.uniform(-1, 1, state.shape[1])
    path = runs.advance(state, FIRST[runs.case.kind] << doublings)
    return None if path is None else motion_of(runs, path[len(path) // 2 :])


def settle(runs, state, rng, first=0, aperiodic=APERIODIC, last=LAST):
    """Run on until the motion repeats, or its averages stay the same. None if the run fails."""
    before = None
    for doublings in range(first, last + 1):
        motion = stretch(runs, state, rng, doublings)
        if motion is None or motion.kind in ("equilibrium", "periodic"):
            return motion
        if doublings >= aperiodic and motion.kind == "aperiodic" and is_steady(before, motion):
            return motion
        before = motion
    return replace(motion, kind="unsettled")


def is_steady(before, after):
    """A slow drift passes for sampling error, so the spread and the extremes must hold too."""
    moved = abs(before.extremes - after.extremes).max()
    return (
        are_same(before, after)
        and abs(before.spread - after.spread) < 0.1 * after.spread
        and moved < 0.5 * after.spread
    )


def confirmed(runs, group, rng):
    """What one of its runs does in a far longer time, if that is the same."""
    later = settle(runs, group.state, rng, LAST, LAST + 1, CONFIRMING)
    if later is None or later.kind == "unsettled":
        return None
    if later.kind == "periodic":
        # The approach may have been slow. But chaos that ends could have ended elsewhere.
        exact = replace(group.motion, errors=0 * later.errors)
        return later if are_close(exact, later, 0.05) else None
    return later if are_same(group.motion, later) else None


def merged(groups):
    kept = []
    for group in groups:
        if twin := next((other for other in kept if are_same(other.motion, group.motion)), None):
            twin.count += group.count
        else:
            kept.append(group)
    return kept


def groups_at(runs, rng):
    """The commonest first. Starts that are in none have not settled."""
    groups = []
    for _ in range(STARTS):
        state = runs.state(start := runs.random_start(rng))
        motion = settle(runs, state, rng)
        if motion and motion.kind != "unsettled":
            groups.append(Group(motion, start, state))
    groups = [replace(group, motion=confirmed(runs, group, rng)) for group in merged(groups)]
    return sorted(merged(g for g in groups if g.motion), key=lambda group: -group.count)


def answers(case, seed, folder):
    """The groups at each of some values. They are kept until the case or the oracle changes."""
    sources = ("oracle.py", "motions.py", "runs.py", "stepping.c")
    text = repr(case) + "".join(Path(__file__).with_name(name).read_text() for name in sources)
    file = folder / f"{seed}-{hashlib.sha256(text.encode()).hexdigest()[:16]}.pickle"
    if not file.exists():
        rng = np.random.default_rng([seed, 1])
        values = [float(f"{value:.6g}") for value in sorted(rng.uniform(*case.range, VALUES))]
        found = {value: groups_at(Runs(case, value, folder), rng) for value in values}
        draft = file.with_suffix(".draft")
        draft.write_bytes(pickle.dumps(found))
        draft.replace(file)
    return pickle.loads(file.read_bytes())
