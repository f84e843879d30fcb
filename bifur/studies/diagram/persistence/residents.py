"""What lies on the boundary at one value, and how fast each absent group would grow there."""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.continuation.equilibria.at_value import named_samples
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face, Faces
from bifur.continuation.orbits import conversion
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.kernels.samples import GROWTH, NOISE
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.simulation.fate import USUAL, fate_of
from bifur.simulation.integration import FOREVER, SHORT_RUN, Integrator
from bifur.studies.diagram.attractors.runs import Runs
from bifur.studies.diagram.persistence.singular_states import Group, rates_by_direction

# A rate on chaos is the mean over so many short runs. Their spread is its error.
_PARTS = 4


class Resident(NamedTuple):
    """A solution with some variables absent. A rate that has no sure sign is 0.

    attracts  whether it does so among the variables that are present
    """

    name: str
    face: Face
    rates: dict[Group, float]
    attracts: bool

    def attracts_within(self, face: Face) -> bool:
        own = (rate for group, rate in self.rates.items() if group[0] in face.present)
        is_inside = set(self.face.present) <= set(face.present)
        return self.attracts and is_inside and all(rate <= 0 for rate in own)


def _absent_groups(face: Face) -> list[Group]:
    return [tuple(group) for group in face.groups if group[0] not in face.present]


class Boundary:
    """The states in which some species is absent. `faces` are all but the whole space."""

    def __init__(
        self, faces: Sequence[Face], curves: Mapping[str, Curve], cycles: Sequence[StoredCycles],
        all_faces: Faces, settings: Settings,
    ) -> None:  # fmt: skip
        self._faces, self._all, self._settings = faces, all_faces, settings
        self._curves = {name: curve for name, curve in curves.items() if curve.face in faces}
        self._cycles = [stored for stored in cycles if stored.collocation.face in faces]
        self.singular = [face for face in faces if face.walls and face.is_singular]
        self.names = {*self._curves, *(stored.branch.name for stored in self._cycles)}

    @functools.cached_property
    def _runs(self) -> Runs:
        return Runs(self._all)

    def at(self, value: float) -> tuple[list[Resident], list[Face]]:
        """The residents at one value, and the faces on which nothing was found to attract."""
        residents, unexplained = list(self._equilibria(value)), []
        for face in self.singular:
            residents += self._singular(face, value)
        for stored in self._cycles:
            for solution in stored.at(value):
                try:
                    residents.append(_on_cycle(stored.collocation, solution))
                except Unsolved:
                    unexplained.append(stored.collocation.face)
        for face in self._faces:
            if not (face.present and face.walls and face.is_defined) or face in self.singular:
                continue
            if not any(resident.attracts_within(face) for resident in residents):
                found = self._by_simulation(face, value, residents)
                residents += found or []
                if found is None:
                    unexplained.append(face)
        return residents, unexplained

    def _equilibria(self, value: float) -> Iterator[Resident]:
        for name, sample in named_samples(self._curves, value):
            face, growths = self._curves[name].face, sample[GROWTH, :-1]
            growths = np.where(abs(growths) > sample[NOISE, :-1], growths, 0.0)
            growths = face.dynamics.rates(growths).tolist()
            rates: dict[Group, float] = {}
            for block, growth in zip(map(tuple, face.block_of), growths, strict=False):
                rates[block] = max(growth, rates.get(block, growth))
            own = [rates.pop(block) for block in list(rates) if block[0] in face.present]
            yield Resident(name, face, rates, max(own, default=0.0) <= 0)

    def _singular(self, face: Face, value: float) -> Iterator[Resident]:
        """What a face with no Jacobian holds, once for each way in which the invaders fare."""
        groups, system = _absent_groups(face), face.system
        is_present = np.isin(range(face.field.size), face.present)
        name = system.name_where(system.states(np.append(is_present * system.sizes, value)))
        found = rates_by_direction(self._runs, face, groups, value)
        for rates in {np.sign(rates).tobytes(): rates for rates in found}.values():
            yield Resident(name, face, dict(zip(groups, rates.tolist(), strict=True)), True)

    def _by_simulation(
        self, face: Face, value: float, others: Sequence[Resident]
    ) -> list[Resident] | None:
        """The residents that a run in this face reaches; None if it does not settle.

        A heteroclinic cycle adds nothing to its saddles, and a singular state is known already.
        """
        x = next(self._runs.spread_states(face, 1, value), None)
        if x is None or not self._settings.search:
            return None
        integrator = self._runs.new_integrator(face, x)
        integrator.start(np.append(x, value))
        fate = fate_of(integrator, face, USUAL)
        if (found := fate.attractor) is None:
            end = face.face_under(integrator.point)
            # A way there from another resident could close a loop that no rate shows.
            is_alone = all(
                {*r.face.present} <= {*end.present}
                for r in others
                if {*r.face.present} <= {*face.present}
            )
            return [] if fate.outcome == "undefined" and end in self.singular and is_alone else None
        if found.kind in ("heteroclinic-cycle", "equilibrium"):
            return [] if found.kind == "heteroclinic-cycle" else None
        if found.orbit:
            with contextlib.suppress(Unsolved):
                return [
                    _on_cycle(
                        conversion.collocation_for(self._all, found.orbit, self._settings), found
                    )
                ]
        sizes = (abs((found.maximum or found.state)[x]) for x in face.system.names)
        own = self._all.holding(i for i, size in enumerate(sizes) if size)
        return [Resident(found.name, own, _mean_rates(own, integrator), True)]


def _on_cycle(collocation: Collocation, solution: Solution) -> Resident:
    assert solution.orbit
    guess = conversion.cycle_from(collocation, solution.orbit, solution.value)
    cycle = collocation.moved_to(guess, solution.value)
    inner, *outer = (
        [cycle.logs[k] * abs(cycle.side(k)) for k in slots] for slots in collocation.blocks
    )
    pairs = zip(_absent_groups(collocation.face), outer, strict=True)
    rates = {group: max(logs) / cycle.period for group, logs in pairs}
    return Resident(solution.name, collocation.face, rates, max(inner) <= 0)


def _mean_rates(face: Face, integrator: Integrator) -> dict[Group, float]:
    """The invasion rates along a run that is on the attractor; 0 where their sign varies."""
    parts, groups, dynamics = [], _absent_groups(face), face.system.dynamics
    for _ in range(_PARTS):
        integrator.time = 0.0
        segment = integrator.advance(FOREVER * integrator.time_scale, SHORT_RUN)
        face.project(segment.points)
        parts.append([dynamics.invasion_rate(face, segment, list(group)) for group in groups])
    rates = np.where(np.ptp(np.sign(parts), axis=0) == 0, np.mean(parts, axis=0), 0.0)
    return dict(zip(groups, np.nan_to_num(rates).tolist(), strict=True))
