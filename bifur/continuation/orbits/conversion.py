"""Between solved cycles and the plain records that users get, in both directions."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from bifur.arrays import TINY, Complexes, Floats
from bifur.continuation.faces import Faces
from bifur.continuation.orbits.collocation import Collocation, Unsolved, collocation_on
from bifur.continuation.orbits.cycle import Cycle, multipliers_from
from bifur.kernels.orbits import layout
from bifur.results.diagram_record import Branch
from bifur.results.identity import Family, Identity, family_of
from bifur.results.settings import Settings
from bifur.results.solutions import Orbit, Solution
from bifur.results.stops import Stop
from bifur.tolerances import LOCATED

# A multiplier this near 1 is that of a special orbit.
_SINGULAR = 1e-4
# In units of `max_step`: no step on a fixed mesh is longer.
_BLENDABLE = 2
_DENSE = np.vander(np.linspace(0, 1, 33), 5, increasing=True) @ layout.MONOMIALS


def family_of_cycles(collocation: Collocation, turns: int) -> Family:
    system = collocation.face.system
    sizes = abs(system.lift[:, [*collocation.face.present, -1]]).sum(axis=1)
    return family_of(system.model, "cycle", sizes.tolist(), turns)


def orbits_of(collocation: Collocation, cycles: Sequence[Cycle]) -> list[Orbit]:
    """The records of these orbits, made in one pass since there are hundreds."""
    system, solved = collocation.face.system, [cycle.as_solved for cycle in cycles]
    counts = np.array([len(orbit.widths) for orbit in solved])
    nodes = layout.NODES[: collocation.stored_nodes]
    periods = [collocation.period_of(cycle) for cycle in cycles]
    z = np.concatenate([orbit.z[:-1, : len(nodes)] for orbit in solved], axis=2)
    states = system.states(collocation.points(z.transpose(0, 2, 1).reshape(len(z), -1), 0.0))
    durations = [orbit.widths * period for orbit, period in zip(solved, periods, strict=True)]
    starts = np.concatenate([part.cumsum() - part for part in durations])
    times = (starts[:, None] + np.concatenate(durations)[:, None] * nodes).ravel()
    ends = len(nodes) * counts.cumsum()
    times = np.insert(times if collocation.has_mesh_error else times.round(), ends, periods)
    columns = np.insert(states, ends, states[ends - len(nodes) * counts], axis=0).T.copy()
    edges = [0, *(ends + np.arange(1, len(ends) + 1)).tolist()]
    return [
        Orbit(times[a:b], dict(zip(system.model.variables, columns[:, a:b], strict=True)))
        for a, b in itertools.pairwise(edges)
    ]


def extremes_of(collocation: Collocation, cycles: Sequence[Cycle]) -> tuple[Floats, Floats]:
    """The least and greatest values of the model's variables, of shape (k, variables)."""
    system = collocation.face.system
    ends = np.array([cycle.report[: layout.HIGH + 1, : collocation.size] for cycle in cycles])
    states = system.states(collocation.points(ends.transpose(2, 1, 0), 0.0))
    low, high = states.min(axis=0), states.max(axis=0)
    for i in set(range(len(system.lift))) - set(system.kept):  # no one coordinate gives these
        for k, cycle in enumerate(cycles):
            dense = system.states(collocation.points(_DENSE @ cycle.as_solved.z[:-1], 0.0))[..., i]
            low[k, i], high[k, i] = dense.min(), dense.max()
    absent = np.maximum(np.abs(low), np.abs(high)) < TINY  # a logarithm at its floor
    return np.where(absent, 0.0, low), np.where(absent, 0.0, high)


def multipliers_of(collocation: Collocation, cycles: Sequence[Cycle]) -> Complexes:
    """A row for each: any trivial one, and the others by falling modulus."""
    system = collocation.face.system
    logs, angles = np.array([(cycle.logs, cycle.angles) for cycle in cycles]).transpose(1, 0, 2)
    order = np.argsort(-logs, axis=1, kind="stable")
    others = np.take_along_axis(multipliers_from(logs, angles), order, axis=1)
    pairs = zip(others, cycles, strict=True)
    others = np.array([system.multipliers(row, cycle.period) for row, cycle in pairs])
    if not collocation.trivial_multipliers:
        return others
    trivial = [cycle.report.item(layout.SUMMARY, layout.TRIVIAL) or 1.0 for cycle in cycles]
    return np.column_stack([trivial, others])


def branch_of(
    collocation: Collocation, identity: Identity, cycles: Sequence[Cycle], ends: tuple[Stop, Stop]
) -> Branch:
    system, orbits = collocation.face.system, orbits_of(collocation, cycles)
    variables = system.model.variables
    low, high = (
        dict(zip(variables, side.T.copy(), strict=True))
        for side in extremes_of(collocation, cycles)
    )
    return Branch(
        kind="cycle",
        name=identity.name,
        identity=identity,
        values=np.clip([cycle.value for cycle in cycles], *system.span),
        states={x: np.array([orbit.states[x][0] for orbit in orbits]) for x in variables},
        stable=np.array([cycle.is_stable for cycle in cycles]),
        eigenvalues=multipliers_of(collocation, cycles),
        tangents=np.empty((len(cycles), 0)),
        ends=ends,
        periods=np.array([orbit.times[-1] for orbit in orbits]),
        errors=np.array([cycle.error for cycle in cycles]),
        minimum=low,
        maximum=high,
        orbits=orbits,
        turns=collocation.turns(cycles[len(cycles) // 2]),
        dynamics=collocation.dynamics.kind,
    )


def solution_of(collocation: Collocation, cycle: Cycle, branch: Branch | None = None) -> Solution:
    """The record of a cycle, which may be on this branch."""
    family = family_of_cycles(collocation, collocation.turns(cycle))
    name, identity = (branch.name, branch.identity) if branch else (family.name, Identity(family))
    (orbit,), variables = orbits_of(collocation, [cycle]), collocation.face.system.model.variables
    low, high = (
        dict(zip(variables, side[0].tolist(), strict=True))
        for side in extremes_of(collocation, [cycle])
    )
    (multipliers,) = multipliers_of(collocation, [cycle])
    return Solution(
        kind="cycle", name=name, identity=identity, value=cycle.value, stable=cycle.is_stable,
        period=float(orbit.times[-1]), dynamics=collocation.dynamics.kind,
        state={x: float(values[0]) for x, values in orbit.states.items()},
        eigenvalues=multipliers, minimum=low, maximum=high, orbit=orbit,
    )  # fmt: skip


def collocation_for(faces: Faces, orbit: Orbit, settings: Settings) -> Collocation:
    states = np.column_stack([orbit.states[x] for x in faces.system.names])
    face = faces.holding(np.flatnonzero(states.any(axis=0)).tolist())
    return collocation_on(face, states, settings)


def cycle_from(collocation: Collocation, orbit: Orbit, value: float) -> Cycle:
    states = np.column_stack([orbit.states[x][:-1] for x in collocation.face.system.names])
    period, stored = float(orbit.times[-1]), collocation.stored_nodes
    nodes = states.reshape(-1, stored, states.shape[1]).transpose(1, 0, 2).repeat(5 // stored, 0)
    return collocation.unsolved(
        np.diff(orbit.times[::stored]) / period, collocation.packed(nodes, period, value)
    )


def on_finer_mesh(faces: Faces, solution: Solution) -> Solution:
    """A cycle, solved again on a mesh of half the width; or itself, if that fails."""
    assert solution.orbit
    collocation = collocation_for(faces, solution.orbit, Settings())
    guess = cycle_from(collocation, solution.orbit, solution.value)
    try:
        finer = collocation.on_halved_mesh(collocation.moved_to(guess, solution.value))
        cycle = collocation.moved_to(finer, solution.value)
    except Unsolved:
        return solution
    return solution_of(collocation, cycle)


class StoredCycles:
    """A branch's record, ready for solving between its orbits."""

    def __init__(self, faces: Faces, branch: Branch, settings: Settings) -> None:
        assert branch.orbits
        self.branch, self.orbits = branch, branch.orbits
        self.collocation = collocation_for(faces, branch.orbits[len(branch.orbits) // 2], settings)

    def steps_across(self, value: float) -> list[int]:
        """The steps that pass the value. Where the parameter stands still, many are one."""
        gaps = self.branch.values - value
        steps = (
            np.flatnonzero(gaps[1:] * gaps[:-1] < 0).tolist() + np.flatnonzero(gaps == 0).tolist()
        )
        slack = LOCATED * (abs(value) + self.collocation.field.floor[-2])
        steps.sort()
        return [
            k
            for k, last in zip(steps, [-1, *steps], strict=False)
            if last < 0 or np.abs(gaps[last + 1 : k + 1]).max() > slack
        ]

    def solve(self, step: int, value: float) -> Solution:
        values = self.branch.values
        if values[step] != value:
            a, b = (
                cycle_from(self.collocation, self.orbits[k], values[k]) for k in (step, step + 1)
            )
            try:
                cycle = self._between(step, a, b, value)
                return solution_of(self.collocation, cycle, self.branch)
            except Unsolved:  # within rounding of a singular orbit
                step += abs(values[step + 1] - value) < abs(values[step] - value)
        return self.stored(step)

    def _between(self, step: int, a: Cycle, b: Cycle, value: float) -> Cycle:
        """The cycle at a value between two. If the mesh slid, no blend of those is near one."""
        if b.distance_to(a) < _BLENDABLE * self.collocation.settings.max_step:
            with contextlib.suppress(Unsolved):
                return self.collocation.at_value(a, b, value)
        cycle = self.collocation.moved_to(self._better_start(step, a, b, value), value)
        if max(a.likeness_gap(cycle), b.likeness_gap(cycle)) > 2 * a.likeness_gap(b):
            raise Unsolved
        return cycle

    def _better_start(self, step: int, a: Cycle, b: Cycle, value: float) -> Cycle:
        """The nearer orbit, unless the branch turns or is singular there: a multiplier is 1."""
        trivial = self.collocation.trivial_multipliers
        gaps = np.abs(self.branch.eigenvalues[step : step + 2, trivial:] - 1).min(axis=1)
        values = self.branch.values[max(step - 1, 0) : step + 3]
        turns = np.diff(values)[1:] * np.diff(values)[:-1] <= 0
        if gaps.min() < _SINGULAR or (len(turns) == 2 and turns[0] != turns[1]):
            return b if (gaps[0] < gaps[1] if gaps.min() < _SINGULAR else turns[0]) else a
        return a if abs(a.value - value) < abs(b.value - value) else b

    def stored(self, k: int) -> Solution:
        branch = self.branch
        assert branch.minimum and branch.maximum
        state, low, high = (
            {x: float(v[k]) for x, v in table.items()}
            for table in (branch.states, branch.minimum, branch.maximum)
        )
        return Solution(
            kind="cycle", name=branch.name, value=float(branch.values[k]), state=state,
            stable=bool(branch.stable[k]), eigenvalues=branch.eigenvalues[k],
            period=float(self.orbits[k].times[-1]), minimum=low, maximum=high, orbit=self.orbits[k],
            dynamics=branch.dynamics, identity=branch.identity,
        )  # fmt: skip

    def at(self, value: float) -> Iterator[Solution]:
        for step in self.steps_across(value):
            solution = self.solve(step, value)
            low, high = solution.minimum or {}, solution.maximum or {}
            ends = zip(self.branch.ends, self.branch.values[[0, -1]], strict=True)
            # Where it starts from an equilibrium, that is listed. Where a forcing is off, none is.
            if any(low[x] < high[x] for x in low) or (Stop.RANGE, value) in ends:
                yield solution
