"""The search for every branch: seed each face, follow each new seed, switch at each crossing."""

import dataclasses
import itertools
import logging
import math
from collections import defaultdict, deque

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve, Engine, Event, Seed, Sign, mark_critical
from bifur.continuation.equilibria.detection import DEGENERATE_RADIUS, LONGEST_TOUCH
from bifur.continuation.equilibria.normal_forms import Classification, classify
from bifur.continuation.equilibria.switching import seed_at, seeds_around
from bifur.continuation.faces import Face, Faces
from bifur.continuation.field import NUDGE
from bifur.continuation.poles import Poles
from bifur.continuation.stalls import STALL_REACH, leads_to
from bifur.continuation.system import System
from bifur.kernels.samples import GROWTH, NOISE, POINT, TANGENT
from bifur.kernels.stepping import FAR, STEEP
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.studies.diagram.continua import neutral_kinds, persistent_singular_root
from bifur.studies.diagram.coverage import coverage_of, hinted_root, simulated_roots
from bifur.studies.diagram.seeds import roots_on, seeding_values, starting_states
from bifur.studies.remarks import Remarks
from bifur.tolerances import SAME

_log = logging.getLogger("bifur")


@dataclasses.dataclass(eq=False)
class Found:
    """An event, however many curves it was seen on."""

    event: Event
    curves: list[Curve]
    classification: Classification | None = None


class Search:
    """The search for equilibria. `run` fills `curves`, and `found` with their events."""

    def __init__(
        self, system: System, engine: Engine, settings: Settings, remarks: Remarks
    ) -> None:
        self.system, self.engine, self.settings = system, engine, settings
        self.faces = Faces(system)
        self.coverage = coverage_of(self.faces, settings)
        self.curves: list[Curve] = []
        self.found: list[Found] = []
        self.remarks = remarks
        self.undefined: dict[Face, None] = {}  # an ordered set
        self.singular_root: Floats | None = None
        self.responding: list[tuple[Face, Floats]] = []  # roots of a forced model at one phase only
        self.poles, self.partly_beyond = Poles(system), set[Curve]()
        self.beyond_poles: dict[str, Floats] = {}  # a point for each denominator
        self._found_at = np.empty((0, system.field.size + 1))
        self._on_face: dict[Face, list[Curve]] = defaultdict(list)
        self._pending: deque[Seed] = deque()

    def run(self) -> None:
        for face, points in self._roots():
            for home, own in _by_true_face(face, points).items():
                self._follow_roots(home, own)
        for curve in self.curves:
            self._join_stalled_ends(curve)
        if not self.coverage.is_thorough:
            unswitched = sum(
                f.event.sign is Sign.CROSSING and len(f.curves) < 2 for f in self.found
            )
            self.remarks.add(self.coverage.remark(unswitched, self._is_full))

    def add(self, guesses: list[Floats]) -> bool:
        """Follow the branches near these points too. False if there is no new one."""
        count, self.coverage.work_left = len(self.curves), math.inf
        for u in guesses:
            face = self.faces.of_point(u)
            sample = face.new_sample(u)
            if face.correct_at_value(sample):
                self._follow_root(face, sample[POINT].copy())
        return len(self.curves) > count

    @property
    def _is_full(self) -> bool:
        return len(self.curves) >= self.settings.max_branches or self.coverage.work_left <= 0

    def _roots(self) -> list[tuple[Face, Floats]]:
        system, effort = self.system, self.settings.effort
        values, starts = seeding_values(system.span, effort), starting_states(system, effort)
        if not self.coverage.is_thorough and effort == 1:
            values = values[[1, -2, -1]]
        roots, singular = [], {}
        for face in self.coverage.faces:
            if face.walls is not None and not face.is_defined:
                self.undefined[face] = None
            elif face.walls is not None:
                isolated, singular[face] = roots_on(face, values, starts, effort)
                roots.append((face, isolated))
        if not self.coverage.is_thorough:  # the work may run out, so the order matters
            simulated = simulated_roots(self.faces, starts, values).items()
            roots = [*hinted_root(self.faces, starts[0]), *roots[:-1], *simulated, *roots[-1:]]
        still = {f: rows for f, rows in singular.items() if all(map(f.holds_still, rows[:1]))}
        self.singular_root = persistent_singular_root(still)
        none = np.empty((0, system.field.size + 1))
        system.fit_metric(np.vstack([none, *(points for _, points in roots)]))
        return roots

    def _follow_roots(self, face: Face, points: Floats) -> None:
        is_still = np.array([face.holds_still(u) for u in points], dtype=bool)
        for u in filter(face.admits, points[~is_still]):
            if all(face.field.distance(u, v) > NUDGE for _, v in self.responding):
                self.responding.append((face, u))
        points = points[is_still]
        checked = 0
        while len(points) and (self.coverage.is_thorough or not self._is_full):
            for curve in self._on_face[face][checked:]:
                if Stop.TOO_LONG in curve.ends:
                    return  # the other roots probably lie further along it
                points = points[~curve.covers(points)]
            checked = len(self._on_face[face])
            if len(points):
                self._follow_root(face, points[0])
                points = points[1:]

    def _follow_root(self, face: Face, u: Floats) -> None:
        if not face.admits(u):
            return
        if seed := seed_at(face, u):
            self._pending.append(seed)
        while self._pending:
            self._follow(self._pending.popleft())

    def _is_known(self, face: Face, u: Floats) -> bool:
        return any(curve.covers(u[None])[0] for curve in self._on_face[face])

    def _is_worth_following(self, seed: Seed) -> bool:
        face, u = seed.face, seed.sample[POINT]
        if not face.admits(u) or self._is_known(face, u) or _true_face(face, u) is not face:
            return False
        if not face.holds_still(u):
            return False
        if abs(seed.sample[TANGENT, -1]) < STEEP * face.field.scale(u)[-1]:
            # The far part of an asymptote, or a line of equilibria at an end of the range.
            is_far = (np.abs(u[:-1]) > FAR * face.field.state_floor).any()
            if is_far or self.system.is_at_edge(u):
                return False
        if not face.fill_spectrum(seed.sample):
            self.undefined[face] = None
            return False
        if self._is_full and self.coverage.is_thorough:
            self.remarks.add_failure(
                f"The search stopped at {self.settings.max_branches} branches. Narrow the range, "
                "set bounds, or raise max_branches."
            )
        return not self._is_full

    def _follow(self, seed: Seed) -> None:
        if not self._is_worth_following(seed):
            return
        curve = self.engine.follow(seed)
        self._trim_overlap(curve, seed)
        if len(curve.samples) < 2 and not any(end.failed for end in curve.ends):
            return
        middle = curve.points[len(curve.samples) // 3 :: max(len(curve.samples) // 3, 1)][:2]
        if all(_true_face(curve.face, u) is not curve.face for u in middle):
            return  # it slid onto a multiple root that a smaller face has already
        self._on_face[curve.face].append(curve)
        self.coverage.charge(curve)
        if self.singular_root is not None and "zero" in neutral_kinds(curve):
            return  # one thread of a sheet of equilibria
        beyond, cause = self.poles.beyond(curve.points)
        if cause and beyond[1:-1].all():  # it may end on the pole
            self.beyond_poles.setdefault(cause, curve.points[len(beyond) // 2])
            return
        if cause:
            self.partly_beyond.add(curve)
        self.curves.append(curve)
        _log.info("Branch %d: %d points", len(self.curves), len(curve.samples))
        for event in curve.events:
            self._register(event, curve)

    def _trim_overlap(self, curve: Curve, seed: Seed) -> None:
        """Cut off what is known already, which happens where an earlier curve ended early."""
        if not self._on_face[curve.face]:
            return
        covered = np.zeros(len(curve.samples), dtype=bool)
        for other in self._on_face[curve.face]:
            covered |= other.covers(curve.points)
        pairs = np.flatnonzero(covered[1:] & covered[:-1])
        # Two curves that only touch are within rounding of each other for shorter steps.
        shared = pairs[curve.step_lengths()[pairs] > NUDGE] if len(pairs) else pairs
        if not len(shared):
            return
        distances = [curve.face.field.distance(seed.sample[POINT], u) for u in curve.points]
        start = int(np.argmin(distances))
        before, after = shared[shared < start], shared[shared >= start]
        first = before[-1] + 1 if len(before) else 0
        last = after[0] + 1 if len(after) else len(covered)
        curve.samples = curve.samples[first:last].copy()
        curve.ends = (
            Stop.JOINED if len(before) else curve.ends[0],
            Stop.JOINED if len(after) else curve.ends[1],
        )
        if curve.step_lengths().sum() < LONGEST_TOUCH:
            curve.samples = curve.samples[:1]
        curve.events = [event for event in curve.events if curve.covers(event.point[None])[0]]

    def _register(self, event: Event, curve: Curve) -> None:
        gaps = np.abs(self._found_at - event.point) / self.system.field.scale(event.point)
        near = (self.found[k] for k in np.flatnonzero(gaps.max(axis=1) < STALL_REACH))
        found = next((known for known in near if self._is_same(known.event, event)), None)
        if found is None:
            found = Found(event, [curve])
            self.found.append(found)
            self._found_at = np.vstack([self._found_at, event.point])
        else:
            if curve not in found.curves:
                found.curves.append(curve)
            if not _merge(found, event):
                return
        if found.event.sign in (Sign.JUMP, Sign.TOUCH):
            return
        found.classification = classify(found.event)
        if found.event.sign is Sign.HOPF and found.classification.kind == "branch-point":
            found.classification = None
            self._register(dataclasses.replace(event, sign=Sign.CROSSING, omega=0.0), curve)
            return
        if found.event.sign is Sign.CROSSING and self._is_worth_switching(found.event):
            self._pending.extend(seeds_around(found.event, found.classification.tangents))
            self._follow_branch_under(event, curve)

    def _is_worth_switching(self, event: Event) -> bool:
        is_next_to_stable = (event.sample[GROWTH, :-1] <= event.sample[NOISE, :-1]).all()
        return self.coverage.is_thorough or (bool(is_next_to_stable) and not self._is_full)

    def _follow_branch_under(self, event: Event, curve: Curve) -> None:
        """Queue the branch of a smaller face that a curve meets there."""
        under = curve.face.face_under(event.point)
        if under is not curve.face and (seed := seed_at(under, event.point)):
            shifted = seed.sample[POINT] + NUDGE * seed.sample[TANGENT]
            if seed := seed_at(under, shifted):
                self._pending.append(seed)

    def _is_same(self, a: Event, b: Event) -> bool:
        if (a.sign is Sign.HOPF) != (b.sign is Sign.HOPF):
            return False
        if abs(a.omega - b.omega) > SAME * a.omega:
            return False
        return self.system.field.distance(a.point, b.point) < max(a.radius, b.radius)

    def _join_stalled_ends(self, curve: Curve) -> None:
        """Newton's method cannot step onto a degenerate crossing, so add that last point."""
        for index in 0, -1:
            if curve.ends[index] is Stop.STALLED and (found := self._crossing_ahead(curve, index)):
                curve.ends = (curve.ends[0], Stop.JOINED) if index else (Stop.JOINED, curve.ends[1])
                curve.samples[index, POINT] = found.event.point
                curve.face.project(curve.samples[index, POINT])
                mark_critical(curve.samples[index])
                if curve not in found.curves:
                    found.curves.append(curve)

    def _crossing_ahead(self, curve: Curve, index: int) -> Found | None:
        """The nearest crossing that the curve's first or last sample leads to."""
        field, u = self.system.field, curve.samples[index, POINT]
        outward = curve.samples[index, TANGENT] if index else -curve.samples[index, TANGENT]
        ahead = [
            found
            for found in self.found
            if found.event.sign is Sign.CROSSING
            and leads_to(u, outward, found.event.point, field.scale(u), DEGENERATE_RADIUS)
        ]
        return min(ahead, key=lambda found: field.distance(u, found.event.point), default=None)


def _true_face(face: Face, u: Floats) -> Face:
    """A smaller face if u is one of its equilibria, and not one with a very rare species."""
    under = face.face_under(u)
    return face if under is face or _are_fed(face, under, u[None].copy())[0] else under


def _are_fed(face: Face, under: Face, points: Floats) -> list[bool]:
    """Whether the variables that `under` lacks would grow. The points are projected onto it."""
    under.project(points)
    vanished = [i for i in face.present if i not in under.present]
    return [
        any(abs(g) > 0 for g in row) for row in face.field.outputs(points)[:, vanished].tolist()
    ]


def _by_true_face(face: Face, points: Floats) -> dict[Face, Floats]:
    """The roots, sorted by face. Newton's method also settles on those of smaller faces."""
    if not face.has_vanished(points):
        return {face: points}
    rows: dict[Face, list[int]] = {face: []}
    for k, u in enumerate(points):
        rows.setdefault(face.face_under(u), []).append(k)
    own, parts = rows.pop(face), {}
    for under, indices in rows.items():
        are_fed = _are_fed(face, under, projected := points[indices])
        own += itertools.compress(indices, are_fed)
        parts[under] = projected[np.logical_not(are_fed)]
    return {face: points[sorted(own)], **parts}


def _merge(found: Found, event: Event) -> bool:
    """Keep the better record of an event. True if it must be classified again."""
    known = found.event
    rank = [Sign.TOUCH, Sign.JUMP, Sign.FOLD, Sign.HOPF, Sign.CROSSING].index
    if rank(event.sign) < rank(known.sign):
        return False
    face = known.face.widened(event.face.present)
    is_new = (event.sign, event.multiplicity) != (known.sign, known.multiplicity)
    is_new = is_new and event.multiplicity >= known.multiplicity
    if is_new or (event.radius < known.radius and event.multiplicity == known.multiplicity):
        found.event = event
    found.event.face = face
    return is_new or found.event is event
