"""Each regime's verdict on persistence, with its reason."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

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
from bifur.tolerances import SAME, WITHIN

_PROBES = 40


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

    def _by_rates(self, regime: Regime) -> Persistence:
        low, high = regime.low, regime.high
        slack = SAME * max(abs(low), abs(high))
        ends = [low, *sorted({v for v in self._cuts if low + slack < v < high - slack}), high]
        pieces = sorted(itertools.pairwise(ends), key=lambda piece: piece[0] - piece[1])
        found = []
        for a, b in pieces[:1] + [(a, b) for a, b in pieces[1:] if b - a > slack]:
            middle, has_loop = self._at(0.5 * (a + b))
            found.append(middle)
            if has_loop:
                # A loop's weighted sum changes its sign at no special point.
                found += [self._at(a + share * (b - a))[0] for share in WITHIN[1:]]
            if _from_attractors(regime, self._system.names):
                break
        if other := next((p for p in found if p.persistent != found[0].persistent), None):
            reason = f"{found[0].reason}; but at {other.value:.6g}, {other.reason}"
            return dataclasses.replace(found[0], persistent=None, reason=reason)
        return found[0]

    def verdict(self, regime: Regime) -> Persistence:
        plain = _from_attractors(regime, self._system.names)
        if not self._is_thorough:
            return plain or Persistence(None, "the model has too many faces to examine")
        found = self._by_rates(regime)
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
    regimes = [dataclasses.replace(r, persistence=judge.verdict(r)) for r in diagram.regimes]
    return dataclasses.replace(diagram, regimes=regimes)
