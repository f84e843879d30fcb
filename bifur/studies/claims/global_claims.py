"""Claims about all starts: global stability, a region of a basin, a Lyapunov function, persistence.

One start can refute such a claim, and no number of starts can prove it.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.dynamics import Study
from bifur.model.specification import equation_trees, evaluate_in
from bifur.results.basin_record import ESCAPED, UNSETTLED
from bifur.results.comparison_record import Finding, Verdict, start_text
from bifur.results.diagram_record import Regime
from bifur.results.solutions import Solution
from bifur.studies.basins.sorting import sort_starts
from bifur.studies.claims.interval_claims import Span, where_it_holds
from bifur.studies.claims.lyapunov import increase_of
from bifur.studies.claims.reading import STAR, Claim
from bifur.studies.claims.regions_of_states import StateSpace
from bifur.studies.claims.subject import Subject
from bifur.studies.diagram.persistence.regime_verdicts import on_boundary
from bifur.studies.simulate.trajectories import DEFAULT_TOLERANCE, simulate_one
from bifur.tolerances import OFF_CENTRE, SAME

# Shares of each piece of a regime on which the claim is made; and the most values in all.
_PLACES, _MOST_VALUES = (OFF_CENTRE, 0.031, 0.969), 9
# The starts at each value. So many that go astray are run again, with the digits that are shown.
_STARTS, _SECOND_RUNS, _DIGITS = 150, 4, 4
# As for `simulate`, so that the user's run is the same.
_UNTIL = 100.0


def _rounded(number: float, digits: int = _DIGITS) -> float:
    return float(f"{number:.{digits}g}")


def _spans(subject: Subject, claim: Claim) -> list[Span]:
    """Where the claim is made. A printed end is taken one digit further in."""
    if claim.relation:
        return where_it_holds(subject, claim, claim.relation)
    if claim.interval:
        low, high = claim.interval
        return [Span(subject.number(low) + low.unit, subject.number(high) - high.unit)]
    if claim.branch is None or claim.within:
        return [Span(subject.low, subject.high)]
    return [Span(regime.low, regime.high) for regime in claim.branch.regimes(subject.diagram)]


def _places(subject: Subject, claim: Claim) -> list[tuple[float, Regime]]:
    """The regimes with the most attractors come first."""
    regimes = sorted(subject.diagram.regimes, key=lambda regime: -len(regime.attractors))
    if claim.at is not None:
        return [(claim.at, r) for r in regimes if r.low <= claim.at <= r.high][:1]
    spans, pieces = _spans(subject, claim), []
    for regime in regimes:
        ends = ((max(regime.low, span.low), min(regime.high, span.high)) for span in spans)
        pieces += [(a, b, regime) for a, b in ends if b - a > SAME * max(abs(a), abs(b))]
    places = []
    for share in _PLACES:
        for a, b, regime in pieces:
            value = a + share * (b - a)
            short = (_rounded(value, digits) for digits in range(3, 17))
            places.append((next(v for v in short if abs(v - value) < 0.01 * (b - a)), regime))
    return places[: max(_MOST_VALUES, len(pieces))]


class _Outcome(NamedTuple):
    """What runs show at one value. `refutation` is a state, and what happens there."""

    tried: int = 0
    unsettled: int = 0
    refutation: tuple[dict[str, float], str] | None = None


class _Test:
    """One claim at one value. `target` is the solution that it is about, if there is one."""

    def __init__(self, subject: Subject, claim: Claim, value: float) -> None:
        self.subject, self.claim, self.value = subject, claim, value
        solver, self.model = subject.solver, subject.model
        self._system = system = solver.faces.system
        present = (i for i, x in enumerate(system.names) if not claim.within or x in claim.within)
        self._face, self._registry = solver.faces.holding(present), solver.new_registry()
        solutions = self._registry.solutions_at(value)
        chosen = claim.branch.identities(subject.diagram) if claim.branch else set()
        fitting = sorted((s for s in solutions if s.identity in chosen), key=lambda s: not s.stable)
        self.target = next(iter(fitting), None)
        self._space = StateSpace(self._face, [s.state for s in solutions])

    def _scope(self, states: Floats) -> dict[str, Any]:
        own = self.target.state if self.target else dict.fromkeys(self.model.variables, np.nan)
        stars = {
            x + STAR: number for x, number in own.items() if x + STAR not in self.model.parameters
        }
        columns = dict(zip(self.model.variables, states.T, strict=True))
        return {**stars, **columns, self.subject.parameter: self.value}

    def _margin(self, states: Floats) -> Floats:
        region = self.claim.region
        return np.zeros(len(states)) + (
            region.margin(self.model, self._scope(states)) if region else 1
        )

    def _shown(self, state: Floats) -> dict[str, float]:
        """The state with few digits, if it is still in the region, and no total needs the rest."""
        short = np.array([*map(_rounded, state)])
        is_alike = self._margin(short[None]) > 0 and not self._system.conserved
        return dict(zip(self.model.variables, (short if is_alike else state).tolist(), strict=True))

    def of_function(self) -> _Outcome:
        def function(states: Floats) -> Floats:
            assert self.claim.function
            return np.zeros(len(states)) + evaluate_in(
                self.model, self.claim.function.tree, self._scope(states)
            )

        def rates(states: Floats) -> Floats:
            scope, trees = self._scope(states), equation_trees(self.model).values()
            return np.column_stack(
                [np.zeros(len(states)) + evaluate_in(self.model, t, scope) for t in trees]
            )

        states = self._space.inside(self._margin, _STARTS)
        if not len(states := states[np.isfinite(function(states))]):
            return _Outcome()
        change = self._system.dynamics.change_of(function, rates, states)
        if (found := increase_of(change, self._margin, self._space, states)) is None:
            return _Outcome(len(states))
        short = np.array([[*self._shown(found[0]).values()]])
        found = increase_of(change, self._margin, self._space, np.vstack([short, states])) or found
        state = dict(zip(self.model.variables, found[0].tolist(), strict=True))
        return _Outcome(
            len(states), 0, (state, f"the function increases, at the rate {found[1]:.3g}")
        )

    def _is_as_claimed(self, attractor: Solution | None) -> bool:
        if attractor is None:
            return False
        if self.claim.asserts == "persists":
            is_loop = attractor.kind == "heteroclinic-cycle"
            return not (is_loop or on_boundary([attractor], self._system.names))
        return bool(self.target and self._registry.are_same(attractor, self.target))

    def of_runs(self) -> _Outcome:
        states = self._space.inside(self._margin, _STARTS)[
            : _STARTS * self.subject.diagram.settings.effort
        ]
        if not len(states):
            return _Outcome()
        labels, attractors = sort_starts(
            self.subject.solver, self.value, states[:, self._system.kept]
        )
        others = [k for k, attractor in enumerate(attractors) if not self._is_as_claimed(attractor)]
        astray = [*np.flatnonzero(np.isin(labels, others))[:_SECOND_RUNS]]
        astray += [*np.flatnonzero(labels == ESCAPED)[:_SECOND_RUNS]]
        model = self.model.with_parameters({self.subject.parameter: self.value})
        for start in map(self._shown, states[astray]):
            run = simulate_one(model, start, _UNTIL, "auto", DEFAULT_TOLERANCE, 2)
            found = run.attractor and dataclasses.replace(run.attractor, value=self.value)
            if run.outcome != "not settled" and not self._is_as_claimed(found):
                return _Outcome(
                    len(states), 0, (start, f"the run {run.message}" if found else run.message)
                )
        doubtful = int((labels == UNSETTLED).sum() + np.isin(labels, [*others, ESCAPED]).sum())
        return _Outcome(len(states), doubtful)


def _outcomes(
    subject: Subject, claim: Claim, places: list[tuple[float, Regime]]
) -> Iterator[_Outcome]:
    for value, _ in places:
        test = _Test(subject, claim, value)
        yield test.of_function() if claim.function else test.of_runs()


def judge_global(subject: Subject, claim: Claim) -> Finding:
    if not (places := _places(subject, claim)):
        return subject.finding(claim, Verdict.OUTSIDE, note="it applies nowhere in this diagram")
    dynamics = subject.solver.faces.system.dynamics
    if claim.function and not dynamics.supports(Study.LYAPUNOV):
        note = f"a Lyapunov function of a {dynamics.notation.adjective} model is not tested"
        return subject.finding(claim, Verdict.OUTSIDE, note=note)
    if claim.asserts == "persists":
        places.sort(key=lambda place: place[1].persistent is not False)
    tried = unsettled = values = 0
    for (value, regime), outcome in zip(places, _outcomes(subject, claim, places), strict=True):
        where = f"at {subject.parameter} = {value!r}"
        if outcome.refutation:
            start, what = outcome.refutation
            note = f"{where}, {'at' if claim.function else 'from'} {start_text(start)}: {what}"
            return subject.finding(claim, Verdict.DISAGREES, numeric=value, start=start, note=note)
        if claim.asserts == "persists" and regime.persistence and regime.persistent is False:
            note = f"{where}, {regime.persistence.reason}"
            return subject.finding(claim, Verdict.DISAGREES, numeric=value, note=note)
        tried, unsettled = tried + outcome.tried, unsettled + outcome.unsettled
        values += bool(outcome.tried)
    if tried == unsettled:
        note = "no run settled" if tried else "no state of the region was found; it may be empty"
        return subject.finding(claim, Verdict.OUTSIDE, note=note)
    note = f"in {tried} {'states' if claim.function else 'starts'}"
    note += f", at {values} {'values' if values > 1 else 'value'} of {subject.parameter}"
    if unsettled:
        note += f"; {unsettled} did not settle"
    if claim.asserts == "persists" and all(regime.persistent for _, regime in places):
        note += "; the invasion rates agree"
    return subject.finding(claim, Verdict.UNREFUTED, note=note)
