"""Labels that say what tells the attractors of one family apart, where a name only numbers them."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from bifur.arrays import TINY
from bifur.results.identity import BY_SIMULATION
from bifur.results.solutions import Solution

# For each attractor of a family, the same property in words.
Trait = list[str]
_SAMPLES_PER_LAG = 10
# Of a variable's size: a smaller swing has no phase.
_LEAST_SWING = 1e-3


def rounded(period: float) -> str:
    """To three digits, with no exponent below a million."""
    return f"{float(f'{period:.3g}'):g}"


def labels_of(solutions: Sequence[Solution]) -> list[str]:
    """A label for each solution that sets it apart from the others."""
    labels = [solution.name for solution in solutions]
    for family in dict.fromkeys(solution.identity.family for solution in solutions):
        rows = [k for k, solution in enumerate(solutions) if solution.identity.family == family]
        peers = [solutions[k] for k in rows]
        own = _of_equilibria(peers) if family.kind == "equilibrium" else _of_motions(peers)
        for k, label in zip(rows, own, strict=True):
            labels[k] = label
    return labels


def _of_equilibria(peers: Sequence[Solution]) -> Iterator[str]:
    """Their names; and for two of one branch, the variable that differs most."""
    for solution in peers:
        states = np.array([[*s.state.values()] for s in peers if s.identity == solution.identity])
        if len(states) == 1:
            yield solution.name
        else:
            spread = np.ptp(states, axis=0) / (np.abs(states).max(axis=0) + TINY)
            name, value = list(solution.state.items())[int(np.nanargmax(spread.round(6)))]
            yield f"{solution.name} ({name} near {value:.3g})"


def _of_motions(peers: Sequence[Solution]) -> list[str]:
    periods = [f"period {rounded(s.period)}" if s.period else "" for s in peers]
    differences = differences_among(peers, periods)
    (first, *others), family = peers, peers[0].identity.family
    if not others and first.identity.number > 1 and first.period and family.turns == 1:
        differences = [periods]  # it differs from the first of its family, which is elsewhere
    labels = []
    for solution, traits in zip(peers, differences, strict=True):
        label = f"{family.name} ({', '.join(traits)})" if traits else family.name
        is_marked = solution.name != solution.identity.name
        labels.append(label + BY_SIMULATION if is_marked else label)
    return labels


def differences_among(peers: Sequence[Solution], periods: Trait) -> list[list[str]]:
    """For each of one family, few traits that tell all apart. The plainest that helps is first."""
    chosen: list[list[str]] = [[] for _ in peers]
    alike = list(itertools.combinations(range(len(peers)), 2))
    for trait in _traits(peers, periods) if alike else ():
        for k in {k for a, b in alike if trait[a] != trait[b] for k in (a, b) if trait[k]}:
            chosen[k].append(trait[k])
        if not (alike := [(a, b) for a, b in alike if trait[a] == trait[b]]):
            return chosen
    for k in sorted({k for pair in alike for k in pair}):
        chosen[k].append(f"no. {k + 1}")
    return chosen


def _traits(peers: Sequence[Solution], periods: Trait) -> Iterator[Trait]:
    names = list(peers[0].state)
    low, high = (
        np.array([[*(getattr(s, side) or s.state).values()] for s in peers])
        for side in ("minimum", "maximum")
    )
    swings = (high - low > _LEAST_SWING * np.maximum(high, -low)).all(axis=0)
    first, *others = [x for x, does in zip(names, swings, strict=True) if does] or [""]
    lags = {x: [_lag(solution, first, x) for solution in peers] for x in others}
    # Beside its half, a doubled cycle would seem to be in antiphase.
    octaves = np.log2([s.orbit.times[-1] for s in peers if s.orbit] or [1])
    for x, own in lags.items():
        if (
            np.ptp(octaves) < 0.5
            and 0 in own
            and all(lag is not None for lag in own)
            and any(lag and 0.2 <= lag <= 0.8 for lag in own)
        ):
            yield [_lag_text(first, x, lag) for lag in own]
    yield periods
    # A run shows its extremes roughly, so a smaller difference between them may be chance.
    digits = 2 if any(solution.approximate for solution in peers) else 3
    sizes = [(f"{x} up to", values) for x, values in zip(names, high.T, strict=True)]
    sizes += [(f"{x} down to", values) for x, values in zip(names, low.T, strict=True)]
    for words, values in sizes:
        if np.ptp(values) > 10.0 ** (1 - digits) * abs(values).max():
            yield [f"{words} {value:.{digits}g}" for value in values]
    for x, own in lags.items():
        yield [_lag_text(first, x, lag) for lag in own]
    for words, values in sizes:
        yield [f"{words} {value:.{digits + 1}g}" for value in values]


def _lag(solution: Solution, first: str, second: str) -> Fraction | None:
    """By what share of the period the second variable follows the first: to a twentieth, or to
    one of the steps of a map's cycle.

    A motion that has no orbit is in phase if the two rise together, and in antiphase if one rises
    as the other falls.
    """
    if solution.orbit:
        times, states, turns = (
            solution.orbit.times,
            solution.orbit.states,
            solution.identity.family.turns,
        )
        count = turns if turns > 1 else 20
        grid = np.linspace(0, times[-1], count * _SAMPLES_PER_LAG, endpoint=False)
        a, b = (np.fft.rfft(np.interp(grid, times, states[x])) for x in (first, second))
        correlations = np.fft.irfft(b * a.conj())
        return Fraction(round(int(correlations.argmax()) / _SAMPLES_PER_LAG) % count, count)
    if solution.peaks is None or len(solution.peaks) < 2:
        return None
    columns = dict(zip(solution.state, solution.peaks[:, 1:].T, strict=True))
    correlation = np.corrcoef(columns[first], columns[second])[0, 1]
    return Fraction(0) if correlation > 0.5 else Fraction(1, 2) if correlation < -0.5 else None


def _lag_text(first: str, second: str, lag: Fraction | None) -> str:
    if lag is None:
        return ""
    if lag.denominator <= 2:
        return f"{first} and {second} in {'antiphase' if lag else 'phase'}"
    return f"{second} lags {first} by {lag} of the period"
