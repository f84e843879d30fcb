"""A slice takes the cycles that it has missed from those that cross it."""

import dataclasses
from collections import Counter

from bifur.results.identity import Family
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.with_cycles import with_found_cycles
from bifur.studies.plane.frame import Slice


def _stable_cycles(cut: Slice, value: float) -> Counter[Family]:
    regimes = (regime for regime in cut.diagram.regimes if regime.low <= value <= regime.high)
    attractors = next(regimes, cut.diagram.regimes[-1]).attractors
    return Counter(a.identity.family for a in attractors if a.kind == "cycle" and not a.approximate)


def with_cycles_of(cut: Slice, other: Slice, allowance: Allowance | None = None) -> Slice:
    """A copy of `cut`, with the stable cycles that `other` has where the two cross."""
    if cut.axis == other.axis or _stable_cycles(other, cut.held) <= _stable_cycles(cut, other.held):
        return cut
    cycles = [s for s in Solver(other.diagram).at(cut.held) if s.kind == "cycle" and s.stable]
    found = [dataclasses.replace(cycle, value=other.held) for cycle in cycles]
    # A borrowed cycle may be a doubled one already.
    settings = dataclasses.replace(cut.diagram.settings, doublings=0)
    shallow = dataclasses.replace(cut.diagram, settings=settings)
    return cut._replace(diagram=with_found_cycles(shallow, Solver(shallow), found, allowance))
