"""The regimes as they are printed: chaos with its narrow windows is one line."""

import itertools
from collections.abc import Iterator, Sequence

from bifur.results.diagram_record import ANSWERS, DiagramRecord, Regime
from bifur.results.identity import Identity
from bifur.results.labels import labels_of

# Of the range: a stretch between chaos that is narrower than this is a window in it.
_NARROW = 0.03


def _has_chaos(regime: Regime) -> bool:
    return any(attractor.kind == "chaos" for attractor in regime.attractors)


def _folded(run: Sequence[Regime]) -> str:
    """The attractors of several regimes of chaos, and of the windows between them."""
    chaotic = [regime for regime in run if _has_chaos(regime)]
    shared = set.intersection(*({a.identity for a in regime.attractors} for regime in chaotic))
    lasting = [a for a in chaotic[0].attractors if a.identity in shared or a.kind == "chaos"]
    text = " or ".join(labels_of(lasting))
    if count := sum(_has_chaos(a) > _has_chaos(b) for a, b in itertools.pairwise(run)):
        text += f", with {count} periodic {'windows' if count > 1 else 'window'}"
    if any(a.identity not in shared and a.kind != "chaos" for r in chaotic for a in r.attractors):
        text += "; in parts, something else attracts too"
    return text


def regime_groups(diagram: DiagramRecord) -> Iterator[list[Regime]]:
    """The regimes of each line."""
    regimes, first = diagram.regimes, 0
    narrow = _NARROW * (diagram.range[1] - diagram.range[0])
    while first < len(regimes):
        last = first
        for k in range(first + 1, len(regimes) if _has_chaos(regimes[first]) else 0):
            if regimes[k].low - regimes[last].high > narrow:
                break
            if _equilibria(regimes[k]) != _equilibria(regimes[first]):
                break
            last = k if _has_chaos(regimes[k]) else last
        yield regimes[first : last + 1]
        first = last + 1


def shows_persistence(diagram: DiagramRecord) -> bool:
    return diagram.has_cycles and any(regime.persistence for regime in diagram.regimes)


def regime_lines(diagram: DiagramRecord) -> list[tuple[str, ...]]:
    """A row of text for each group. An end that rests on simulation has a ~ and fewer digits."""
    lines: list[tuple[str, ...]] = []
    for run in regime_groups(diagram):
        ends = (run[0].low, run[0].approximate[0]), (run[-1].high, run[-1].approximate[1])
        low, high = (f"~{end:.4g}" if is_rough else f"{end:.8g}" for end, is_rough in ends)
        verdicts = {regime.persistent for regime in run}
        persists = ANSWERS[verdicts.pop()] if len(verdicts) == 1 else "in part"
        text = _folded(run) if run[1:] else run[0].description
        lines.append(
            (low, high, text, persists) if shows_persistence(diagram) else (low, high, text)
        )
    return lines


def _equilibria(regime: Regime) -> list[Identity]:
    return [a.identity for a in regime.attractors if a.kind == "equilibrium"]
