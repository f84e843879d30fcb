"""The regimes as they are printed: chaos with its narrow windows is one line."""

import itertools
from collections.abc import Iterator, Sequence

from bifur.results.diagram_record import ANSWERS, DiagramRecord, Regime

# Of the range: a stretch between chaos that is narrower than this is a window in it.
_NARROW = 0.03


def _has_chaos(regime: Regime) -> bool:
    return any(attractor.kind == "chaos" for attractor in regime.attractors)


def _folded(run: Sequence[Regime]) -> str:
    chaotic = [regime for regime in run if _has_chaos(regime)]
    shared = set.intersection(*({a.name for a in regime.attractors} for regime in chaotic))
    names = dict.fromkeys(
        a.name for a in chaotic[0].attractors if a.name in shared or a.kind == "chaos"
    )
    count = sum(_has_chaos(a) > _has_chaos(b) for a, b in itertools.pairwise(run))
    beside = any(a.name not in names and a.kind != "chaos" for r in chaotic for a in r.attractors)
    windows = f", with {count} periodic window{'s' * (count > 1)}" * bool(count)
    return " or ".join(names) + windows + ("; in parts, something else attracts too" * beside)


def regime_groups(diagram: DiagramRecord) -> Iterator[list[Regime]]:
    """The regimes of each line."""
    regimes, first = diagram.regimes, 0
    narrow = _NARROW * (diagram.range[1] - diagram.range[0])
    while first < len(regimes):
        last = first
        for k in range(first + 1, len(regimes) * _has_chaos(regimes[first])):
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
    """An end that rests on simulation has a ~ and fewer digits."""
    lines: list[tuple[str, ...]] = []
    for run in regime_groups(diagram):
        ends = (run[0].low, run[0].approximate[0]), (run[-1].high, run[-1].approximate[1])
        low, high = (f"~{end:.4g}" if is_rough else f"{end:.8g}" for end, is_rough in ends)
        verdicts = {regime.persistent for regime in run}
        persists = [ANSWERS[verdicts.pop()] if len(verdicts) == 1 else "in part"]
        text = _folded(run) if run[1:] else run[0].description
        lines.append((low, high, text, *persists * shows_persistence(diagram)))
    return lines


def _equilibria(regime: Regime) -> list[str]:
    return [attractor.name for attractor in regime.attractors if attractor.kind == "equilibrium"]
