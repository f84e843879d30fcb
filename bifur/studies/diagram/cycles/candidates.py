"""The places where branches of cycles may start, and those that are left out."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bifur.continuation.faces import Faces
from bifur.continuation.orbits import conversion, starts
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.orbits.period_growth import EARLIER_PERIOD
from bifur.continuation.orbits.starts import Start
from bifur.continuation.system import System
from bifur.results.diagram_record import Branch, SpecialPoint
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.results.stops import Stop
from bifur.studies.diagram.connections.listing import Connections
from bifur.studies.diagram.cycles.walks import Walk
from bifur.studies.remarks import Remarks, listed
from bifur.tolerances import HALF_THE_DIGITS, SAME

# Cycles that branch off this near a limit, in relative terms, differ by little more than errors.
_UNRESOLVED = 1e-5
# Of `max_branches`. With a symmetry, the unstable cycles that branch off could fill them all.
_FOR_SIDE_BRANCHES = 0.5


class Candidate(NamedTuple):
    """Where branches may start: in words, and as the index of a point if there is one.

    instability  the greatest logarithm of the multipliers there, or 0 if none is outside the circle
    is_window    a cycle within chaos, which is followed only while it is nearly stable
    is_single    only one branch leaves: at a period doubling, or where populations invade
    """

    where: str
    starts: Callable[[], Iterable[Start]]
    point: int | None = None
    instability: float = 0.0
    is_side_branch: bool = False
    is_window: bool = False
    is_single: bool = False


def place_of(system: System, value: float) -> str:
    return f"{system.free} = {value:.8g}"


class Candidates:
    """Makes them from points and orbits, and remarks on those that it passes over."""

    def __init__(self, faces: Faces, settings: Settings, remarks: Remarks) -> None:
        self._faces, self._system = faces, faces.system
        self._settings, self._remarks = settings, remarks
        self._unresolved: list[float] = []
        self._crowded_out: list[float] = []

    def at_equilibrium(self, point: SpecialPoint, index: int) -> Candidate | None:
        """The cycles that are born at a special point of equilibria."""
        if turns := self._system.dynamics.turns_born_at(point):
            u = self._system.point(point.state, point.value)
            is_repeated = point.l1 is not None and math.isnan(point.l1)
            make = partial(
                starts.from_equilibrium, self._faces, u, turns, self._settings, is_repeated
            )
            make = partial(self._all_of, make, point.label, False)
            return Candidate(point.label, make, index, is_single=turns > 1 and not is_repeated)
        if point.kind != "hopf":
            return None
        if sum(value != 0 for value in point.state.values()) > MAX_VARIABLES:
            self._remarks.add(f"Cycles of more than {MAX_VARIABLES} variables are not followed.")
        elif point.l1 is None or math.isnan(point.l1):
            make = partial(self._all_of, partial(self._wave_starts, point), point.label, False)
            return Candidate(point.label, make, index)
        else:
            return Candidate(point.label, partial(self._hopf_starts, point), index)
        return None

    def _all_of(
        self, make: Callable[[], Iterable[Start]], where: str, is_side_branch: bool
    ) -> Iterator[Start]:
        """Those starts, and a remark if symmetry gives more."""
        try:
            yield from make()
        except starts.LeftOut:
            # If what branches off a cycle attracts, the search finds it.
            is_covered = is_side_branch and self._settings.search
            note = self._remarks.add if is_covered else self._remarks.add_failure
            note(f"Not all the cycles that symmetry gives at {where} could be started.")

    def _wave_starts(self, point: SpecialPoint) -> Iterable[Start]:
        u, omega = self._system.point(point.state, point.value), point.omega or 0.0
        if not (vectors := starts.symmetric_vectors(self._system, u, omega)):
            self._remarks.add_failure(
                f"Several pairs are critical at {point.label}; its cycles are not followed."
            )
        return starts.from_repeated_hopf(self._faces, u, omega, vectors, self._settings)

    def _hopf_starts(self, point: SpecialPoint) -> list[Start]:
        u = self._system.point(point.state, point.value)
        try:
            start = starts.from_hopf(self._faces, u, point.omega or 0.0, self._settings)
        except Unsolved:
            if not starts.is_beside_takens(self._system, u, point.omega or 0.0):
                raise
            self._remarks.add(
                f"{point.label} is so near a Bogdanov-Takens point that its cycles are too small "
                "to follow."
            )
            return []
        return [start] if start else []

    def beside_loop(self, point: SpecialPoint) -> Candidate | None:
        """The cycles that end on a homoclinic orbit."""
        # At a neutral saddle the cycles are neutral too, and their family has its own remark.
        neutral = HALF_THE_DIGITS * abs(point.eigenvalues).max()
        if not (point.orbit and abs(point.saddle_quantity or 0.0) > neutral):
            return None
        collocation = conversion.collocation_for(self._faces, point.orbit, self._settings)
        guess = conversion.cycle_from(collocation, point.orbit, point.value)
        where = place_of(self._system, point.value)
        return Candidate(where, lambda: [starts.beside_loop(collocation, guess)])

    def through(self, solution: Solution, is_window: bool) -> Candidate:
        """The branch through a cycle that was found otherwise."""
        assert solution.orbit
        collocation = conversion.collocation_for(self._faces, solution.orbit, self._settings)
        guess = conversion.cycle_from(collocation, solution.orbit, solution.value)
        where = place_of(self._system, solution.value)
        return Candidate(
            where, lambda: [starts.from_guess(collocation, guess)], is_window=is_window
        )

    def side_branches(
        self, walk: Walk, event: CycleEvent, connections: Connections, known: Sequence[Branch]
    ) -> Candidate | None:
        """The cycles that leave a special orbit of this walk."""
        start, cycle, path = walk.start, event.cycle, walk.events.path
        is_doubling = event.kind == "period-doubling"
        if is_doubling and start.doublings >= self._settings.doublings:
            self._remarks.add(
                f"Period doublings are followed to a depth of {self._settings.doublings}; the "
                "cycles born at deeper ones are left out."
            )
            return None
        is_crossing = event.kind == "cycle-branch-point" and not _is_on_neutral_family(cycle, known)
        if not (is_doubling or is_crossing):
            return None
        face = start.collocation.face
        if face.widened(event.invaders).dynamics is not face.dynamics:
            return None  # the invader feels the forcing, so what branches off is a torus
        index = path.index(cycle)
        if not event.invaders and (
            self._stands_still(path, index) or _is_at_connection(cycle, connections)
        ):
            self._unresolved.append(cycle.value)
            return None
        switch = starts.from_event if event.can_switch else starts.beyond_turn
        is_invasion = bool(event.invaders) and not self._system.signed[event.invaders].any()
        where = f"the {event.kind} at {place_of(self._system, cycle.value)}"
        make = partial(self._all_of, partial(switch, start, event, path[index - 1]), where, True)
        return Candidate(
            where,
            partial(self._while_room, make, known, cycle.value),
            instability=max(0.0, *cycle.logs) // 1,
            is_side_branch=True,
            is_single=(is_doubling or is_invasion) and not event.is_repeated,
        )

    def _while_room(
        self, make: Callable[[], Iterable[Start]], known: Sequence[Branch], value: float
    ) -> Iterable[Start]:
        """Those starts, unless the search for attractors needs the rest of `max_branches`."""
        if self._settings.search and len(known) >= _FOR_SIDE_BRANCHES * self._settings.max_branches:
            self._crowded_out.append(value)
            return ()
        return make()

    def _stands_still(self, path: Sequence[Cycle], index: int) -> bool:
        """Whether the parameter does so here, as along a canard; or from here on, in a limit."""
        value = path[index].value
        reach = _UNRESOLVED * (abs(value) + self._system.field.floor.item(-2))
        return not any(cycle.direction for cycle in path[max(index - 2, 0) : index + 3]) or (
            EARLIER_PERIOD * path[-1].period > path[index].period
            and all(abs(cycle.value - value) < reach for cycle in path[index:])
        )

    def remark(self) -> None:
        if self._crowded_out:
            values = listed(list(dict.fromkeys(f"{value:.6g}" for value in self._crowded_out)))
            self._remarks.add(
                f"The cycles that branch off near {self._system.free} = {values} are left out, "
                "unless they attract. Raise max_branches for more."
            )
        if self._unresolved:
            values = listed(list(dict.fromkeys(f"{value:.6g}" for value in self._unresolved)))
            self._remarks.add(
                f"The cycles that branch off near {self._system.free} = {values} are left out, "
                "because the parameter hardly moves along the branch there."
            )


def _is_at_connection(cycle: Cycle, connections: Connections) -> bool:
    values = (point.value for point in connections.points if point.saddles)
    return any(connections.gap(value, cycle.value) < _UNRESOLVED for value in values)


def _is_on_neutral_family(cycle: Cycle, branches: Sequence[Branch]) -> bool:
    values = (branch.values[-1] for branch in branches if Stop.NEUTRAL in branch.ends)
    return any(abs(value - cycle.value) < SAME * cycle.scale[-1] for value in values)
