"""Each regime's verdict on persistence, with its reason."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bifur.continuation.equilibria.at_value import solutions_at
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Faces
from bifur.continuation.field import probes
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.continuation.system import System
from bifur.results.diagram_record import DiagramRecord, Invasion, Persistence, Regime
from bifur.results.identity import is_population
from bifur.results.solutions import Solution
from bifur.studies.diagram.coverage import coverage_of
from bifur.studies.diagram.persistence.invasion_graph import loops_among, verdict_on
from bifur.studies.diagram.persistence.residents import Boundary
from bifur.tolerances import INVISIBLE, SAME, WITHIN

_PROBES = 40
# Shares of a stretch at which its verdict is checked, if that can change at no special point.
_ACROSS = (0.002, *WITHIN[1:], 0.998)
# Of the range: a change of the verdict is located well within what a figure shows.
_LOCATED_CHANGE = 0.1 * INVISIBLE


def on_boundary(attractors: Iterable[Solution], variables: Sequence[str]) -> Solution | None:
    def has_absent(attractor: Solution) -> bool:
        return any((attractor.maximum or attractor.state)[x] == 0 for x in variables)

    return next(filter(has_absent, attractors), None)


def _from_attractors(regime: Regime, variables: Sequence[str]) -> Persistence | None:
    if found := on_boundary(regime.attractors, variables):
        return Persistence(False, f"{found.name!r} attracts")
    return None


def by_attractors_alone(system: System, regimes: list[Regime]) -> list[Regime]:
    """Judge the regimes of a diagram without cycles, which may lie on the boundary too."""
    if not is_population(system.model, system.names):
        return regimes
    unknown = Persistence(None, "cycles were not computed")
    return [
        dataclasses.replace(r, persistence=_from_attractors(r, system.names) or unknown)
        for r in regimes
    ]


def _can_hit_zero(faces: Faces) -> list[str]:
    """The variables whose rate may be negative when they are zero."""
    system, names = faces.system, []
    whole = faces.holding(range(system.field.size))
    for i in np.flatnonzero(system.powers == 0).tolist():
        points = probes(_PROBES, system.sizes, system.signed, system.span)
        moving, rows = system.in_motion(points)
        points[:, i] = rows[:, i] = 0.0
        falling = points[moving.outputs(rows)[:, i] < 0]
        if any(map(whole.admits, falling)):
            names.append(system.names[i])
    return names


class _Judge:
    def __init__(
        self, diagram: DiagramRecord, faces: Faces, curves: Mapping[str, Curve],
        cycles: Sequence[StoredCycles],
    ) -> None:  # fmt: skip
        self._diagram, self._system, size = diagram, faces.system, faces.system.field.size
        self._curves, self._cycles = curves, cycles
        coverage = coverage_of(faces, diagram.settings)
        listed, self._is_thorough = coverage.faces, coverage.is_thorough
        proper = [face for face in listed if len(face.present) < size and self._is_thorough]
        self._boundary = Boundary(proper, curves, cycles, faces, diagram.settings)
        self._cuts = [p.value for p in diagram.points if self._boundary.names & {*p.branches}]
        self._fragile = _can_hit_zero(faces) if self._is_thorough else []

    def _at(self, value: float) -> tuple[Persistence, bool]:
        """The verdict at one value, and whether it rests on a loop."""
        residents, unexplained = self._boundary.at(value)
        (persistent, reason), names = verdict_on(residents), self._system.names
        if persistent and unexplained:
            present = ", ".join(names[i] for i in unexplained[0].present)
            persistent, reason = (
                None,
                f"nothing is known to attract when only {present} are present",
            )
        invasions = tuple(
            Invasion(resident.name, ", ".join(names[i] for i in group), rate)
            for resident in residents
            for group, rate in resident.rates.items()
        )
        has_loop = bool(residents and loops_among(residents))
        return Persistence(persistent, reason, value, invasions), has_loop

    def _samples(self, regime: Regime) -> list[Persistence]:
        """Verdicts across the regime. The first is from the middle of its widest piece."""
        low, high = regime.low, regime.high
        slack = SAME * max(abs(low), abs(high))
        ends = [low, *sorted({v for v in self._cuts if low + slack < v < high - slack}), high]
        pieces = sorted(itertools.pairwise(ends), key=lambda piece: piece[0] - piece[1])
        found = []
        for a, b in pieces[:1] + [(a, b) for a, b in pieces[1:] if b - a > slack]:
            middle, has_loop = self._at(0.5 * (a + b))
            found.append(middle)
            if _from_attractors(regime, self._system.names):
                break
            if has_loop or self._boundary.singular:
                # A loop's weighted sum changes its sign at no special point, and nor does a rate
                # along a direction.
                found += [self._at(a + share * (b - a))[0] for share in _ACROSS]
        return found

    def _change(self, regime: Regime, before: Persistence, after: Persistence) -> float:
        """The value at which the first verdict ends."""
        assert before.value is not None and after.value is not None
        a, b, (low, high) = before.value, after.value, self._diagram.range
        while b - a > _LOCATED_CHANGE * min(high - low, abs(before.value) + abs(after.value)):
            found = self._verdict(regime, self._at(middle := 0.5 * (a + b))[0])
            a, b = (middle, b) if found.persistent == before.persistent else (a, middle)
        return next((cut for cut in self._cuts if abs(cut - a) <= 2 * (b - a)), 0.5 * (a + b))

    def judged(self, regime: Regime) -> list[Regime]:
        """The regime with its verdict; in parts, if all persist in one and not in the next."""
        if not self._is_thorough:
            unknown = Persistence(None, "the model has too many faces to examine")
            verdict = _from_attractors(regime, self._system.names) or unknown
            return [dataclasses.replace(regime, persistence=verdict)]
        samples = [self._verdict(regime, found) for found in self._samples(regime)]
        rising = sorted(samples, key=lambda found: found.value or 0.0)
        changes = [(a, b) for a, b in itertools.pairwise(rising) if a.persistent != b.persistent]
        if not changes:
            return [dataclasses.replace(regime, persistence=samples[0])]
        values = [self._change(regime, *pair) for pair in changes]
        if any(found.persistent is None for found in samples):
            reason = rising[0].reason + "".join(
                f"; but from {self._place(value)}, {after.reason}"
                for value, (_, after) in zip(values, changes, strict=True)
            )
            verdict = dataclasses.replace(samples[0], persistent=None, reason=reason)
            return [dataclasses.replace(regime, persistence=verdict)]
        ends = itertools.pairwise([regime.low, *values, regime.high])
        return [self._part(regime, low, high, samples) for low, high in ends]

    def _place(self, value: float) -> str:
        digits = f"{value:.8g}" if value in self._cuts else f"about {value:.4g}"
        return f"{self._system.free} = {digits}"

    def _part(
        self, regime: Regime, low: float, high: float, samples: Sequence[Persistence]
    ) -> Regime:
        middle, whole = 0.5 * (low + high), (regime.low, regime.high)
        verdict = min(
            samples,
            key=lambda found: (not low <= (v := found.value or 0.0) <= high, abs(v - middle)),
        )
        inner = " and ".join(self._place(end) for end in (low, high) if end not in whole)
        verdict = dataclasses.replace(verdict, reason=f"{verdict.reason}; that changes at {inner}")
        first, last = (
            was_rough if end in whole else end not in self._cuts
            for end, was_rough in zip((low, high), regime.approximate, strict=True)
        )
        attractors = tuple(self._solved_at(middle, each) for each in regime.attractors)
        return Regime(
            low=low,
            high=high,
            attractors=attractors,
            approximate=(first, last),
            persistence=verdict,
        )

    def _solved_at(self, value: float, attractor: Solution) -> Solution:
        """The same attractor at another value, if it is on a branch."""
        found = solutions_at(self._curves, value)
        found += (cycle for stored in self._cycles for cycle in stored.at(value))
        same = [each for each in found if each.stable and each.identity == attractor.identity]

        def gap(other: Solution) -> float:
            ends = (self._system.point(s.maximum or s.state, value) for s in (attractor, other))
            return self._system.field.distance(*ends)

        return min(same, key=gap, default=attractor)

    def _verdict(self, regime: Regime, found: Persistence) -> Persistence:
        """What the rates have shown, together with what else is known of the regime."""
        plain = _from_attractors(regime, self._system.names)
        has_loop = any(attractor.kind == "heteroclinic-cycle" for attractor in regime.attractors)
        if found.persistent is False:
            return found
        if plain or (has_loop and found.persistent is None):
            reason = plain.reason if plain else "runs tend to a heteroclinic cycle"
            return dataclasses.replace(found, persistent=False, reason=reason)
        if found.persistent and self._fragile:
            doubt = f"{self._fragile[0]} can reach zero in finite time, which no rate shows"
        elif found.persistent and self._diagram.settings.search and not regime.attractors:
            doubt = "no attractor is known, so runs may not be bounded"
        else:
            return found
        return dataclasses.replace(found, persistent=None, reason=f"{found.reason}; but {doubt}")


def with_persistence(
    diagram: DiagramRecord,
    faces: Faces,
    curves: Mapping[str, Curve],
    cycles: Sequence[StoredCycles],
) -> DiagramRecord:
    if not is_population(diagram.model, faces.system.names):
        return diagram
    judge = _Judge(diagram, faces, curves, cycles)
    regimes = [part for regime in diagram.regimes for part in judge.judged(regime)]
    return dataclasses.replace(diagram, regimes=regimes)
