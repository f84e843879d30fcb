"""From sightings at single values to stretches, and remarks on what is left."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from bifur.continuation.dynamics import Study
from bifur.results.diagram_record import Regime
from bifur.results.solutions import Solution, renumbered
from bifur.studies.diagram.attractors.probe import Findings, Sighting
from bifur.studies.diagram.attractors.survey import Survey
from bifur.studies.diagram.regimes import Stretch
from bifur.studies.remarks import Remarks, listed

# Of the range: how well an edge is placed, and in a slice or a sample.
_EDGE, _ROUGH_EDGE, _MOST_HALVINGS = 1.2e-3, 0.03, 6
_EXPLANATIONS = {
    "blow-up": "runs grow without bound",
    "left the orthant": "runs leave the nonnegative orthant",
    "left the bounds": "runs leave the bounds, or an angle keeps turning",
    "undefined": "runs reach a state where the equations are undefined or singular",
    "lingers": "a population falls below 1e-280, and would take for ever to come back",
    "neutral": "runs end on neutral cycles or at equilibria that do not attract their neighbours",
}


def _successor(
    survey: Survey, sighting: Sighting, here: Findings, there: Findings
) -> Sighting | None:
    """The same attractor at the next value."""
    own, gaps = sighting.attractor, [survey.gap_of(each.value) for each in (here, there)]
    if all(gaps) and gaps[0] != gaps[1]:
        return None
    found = survey.registry.successor(own, [other.attractor for other in there.approximate])
    for other in there.approximate:
        # Chaos may change its size at a stroke.
        is_only_one = len(here.approximate) == len(there.approximate) == 1
        is_of_its_family = other.attractor.identity.family == own.identity.family
        if other.attractor is found or (is_only_one and is_of_its_family):
            return other
    return None


def _bisect_edges(survey: Survey) -> None:
    """Where a gap ends between two values, that is the edge already."""
    (low, high), share = survey.system.span, _ROUGH_EDGE if survey.is_rough else _EDGE
    for _ in range(_MOST_HALVINGS):
        for a, b in itertools.pairwise([survey.findings[v] for v in sorted(survey.findings)]):
            if b.value - a.value < share * min(high - low, 5 * (abs(a.value) + abs(b.value))):
                continue
            gaps = survey.gap_of(a.value), survey.gap_of(b.value)
            for here, there, gap in (a, b, gaps[0]), (b, a, gaps[1]):
                lost = [s for s in here.approximate if not _successor(survey, s, here, there)]
                is_window = (
                    gap
                    and there.approximate
                    and any(
                        s.attractor.kind == "cycle" for s in here.approximate + there.approximate
                    )
                )
                if lost and not (is_window or survey.is_spent) and gap in (None, gaps[here is a]):
                    survey.carry(lost, 0.5 * (a.value + b.value))
                    break


def _edge(survey: Survey, value: float, beyond: float | None, side: int) -> float:
    """Between a value that has an attractor and the next, which does not."""
    if beyond is None:
        return survey.system.span[side]
    gap, (low, high) = survey.gap_of(value), sorted((value, beyond))
    if gap and low <= gap[side] <= high:
        return gap[side]
    return 0.5 * (value + beyond)


def _nearest(chain: list[Solution], value: float) -> Solution:
    return min(chain, key=lambda solution: abs(solution.value - value))


class _Chain(NamedTuple):
    """One attractor, as it was seen at each of the values from `low` to `high`."""

    low: float
    high: float
    seen: list[Solution]


def _chains(survey: Survey) -> Iterator[_Chain]:
    values = sorted(survey.findings)
    taken: set[int] = set()
    for first, value in enumerate(values):
        for sighting in survey.findings[value].approximate:
            if id(sighting) in taken:
                continue
            chain, last = [sighting], first
            while last + 1 < len(values):
                here, there = (survey.findings[v] for v in values[last : last + 2])
                following = _successor(survey, chain[-1], here, there)
                if following is None or id(following) in taken:
                    break
                chain, last = [*chain, following], last + 1
                taken.add(id(following))
            low = _edge(survey, value, values[first - 1] if first else None, 0)
            high = _edge(survey, values[last], next(iter(values[last + 1 :]), None), 1)
            yield _Chain(low, high, [each.attractor for each in chain])


def _numbered(chain: _Chain, earlier: list[_Chain]) -> _Chain:
    """The chain with one number: the least that no attractor of its family beside it has."""
    families = {solution.identity.family for solution in chain.seen}
    beside = (s for other in earlier if other.high > chain.low for s in other.seen)
    taken = {s.identity.number for s in beside if s.identity.family in families}
    number = min(set(range(1, len(taken) + 2)) - taken)
    return chain._replace(seen=[renumbered(solution, number) for solution in chain.seen])


def simulated_stretches(survey: Survey) -> tuple[list[Stretch], list[Solution]]:
    """The stretch of each attractor that rests on simulation; and all sightings, by value."""
    _bisect_edges(survey)
    chains: list[_Chain] = []
    for chain in _chains(survey):
        chains.append(_numbered(chain, chains))
    seen = sorted((s for chain in chains for s in chain.seen), key=lambda s: s.value)
    return [Stretch(low, high, partial(_nearest, own)) for low, high, own in chains], seen


def explain(survey: Survey, regimes: list[Regime], remarks: Remarks) -> None:
    """Why each regime without an attractor has none, and what the others may lack."""
    free, spans = survey.system.free, defaultdict[str, list[str]](list)
    for regime in (regime for regime in regimes if not regime.attractors):
        inside = [f for value, f in survey.findings.items() if regime.low < value < regime.high]
        outcomes = {outcome for each in inside for outcome in each.outcomes}
        text = " or ".join(words for outcome, words in _EXPLANATIONS.items() if outcome in outcomes)
        is_open = any(each.outcomes == {"not settled"} for each in inside)
        if not survey.is_negligible(regime.low, regime.high):
            spans["" if is_open else text].append(f"{regime.low:.6g} to {regime.high:.6g}")
    for text, places in spans.items():
        if text:
            remarks.add(f"For {free} from {listed(places)}, {text}.")
        else:
            remarks.add_failure(
                f"For {free} from {listed(places)}, no attractor was found: runs did not settle. "
                "Narrow the range, raise effort, give a typical state as `initial`, or look at a "
                "run with `simulate`."
            )
    if values := [f"{value:.6g}" for value in sorted({*survey.unfollowed})]:
        remarks.add(
            f"Further cycles attract at {free} = {listed(values)}, but were not followed. Narrow "
            "the range, or raise effort."
        )
    elif survey.met_several_turns and (caveat := survey.system.dynamics.caveat(Study.CYCLES)):
        remarks.add(caveat)
    attractors = [attractor for regime in regimes for attractor in regime.attractors]
    if names := {
        a.name: None
        for a in attractors
        if a.approximate and a.kind == "equilibrium" and max(a.exponents) >= 0
    }:
        remarks.add(
            f"Runs settle on {listed([repr(name) for name in names])}, though an eigenvalue is "
            "zero there. The approach is slow, and only simulation shows it."
        )
