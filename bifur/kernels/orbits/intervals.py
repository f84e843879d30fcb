"""The first part of a Newton step: each interval by itself, as a map from its start to its end.

LANES intervals are solved at once. Entry (r, c) of their systems is at LANES * (r * width + c).
"""

from bifur.kernels.jit import inner, kernel
from bifur.kernels.orbits.lanes import LANES, any_exceeds, load, spread, store
from bifur.kernels.orbits.layout import BUTCHER, END_VALUE, FROM_RULE, GAUSS, RADAU, Work

# A pivot that is at least this share of its column's largest entry stays where it is.
_GOOD_PIVOT = 0.05


@inner
def _assemble(work: Work, first: int) -> None:
    """Fill the collocation equations of each interval, with dt its duration and A Butcher's matrix:

    [ I - dt J⊗A | I | dt A F | dt A dF/dp | -residual ]
      stages, start, log period, parameters
    """
    m, system, rates, ranks = len(work.signs), work.system, work.rates, work.ranks
    columns, room, line = rates.shape[1], rates.shape[3], LANES * system.shape[1]
    duration, rule, weights = load(work.durations, first), load(work.rules, first), 4 * m * line
    for s in range(4):
        for r in range(4):
            change = spread(BUTCHER[RADAU, s, r] - BUTCHER[GAUSS, s, r])
            store(
                system,
                weights + LANES * r,
                duration * (spread(BUTCHER[GAUSS, s, r]) + rule * change),
            )
        for i in range(m):
            row = (4 * ranks[i] + s) * line
            for c in range(columns):
                source, total = ((i * columns + c) * 5 + 1) * room + first, spread(0.0)
                for r in range(4):
                    term = load(system, weights + LANES * r) * load(rates, source + r * room)
                    total += term
                    if c < m:
                        unit = spread(1.0 if c == i and r == s else 0.0)
                        store(system, row + LANES * (4 * ranks[c] + r), unit - term)
                if c < m:
                    store(system, row + LANES * (4 * m + c), spread(1.0 if c == i else 0.0))
                elif c < columns - 1:
                    store(system, row + LANES * (4 * m + c + 1), total)
                else:
                    rise = load(work.rises, (i * 5 + s + 1) * room + first)
                    store(system, row + LANES * 5 * m, total)
                    store(system, row + LANES * (4 * m + columns), total - rise)


@inner
def _pivot(work: Work, k: int, size: int, width: int) -> None:
    """Choose the pivots. Rows are swapped only in the few intervals that need it."""
    system, line, is_poor = work.system, LANES * work.system.shape[1], False
    enough = load(system, k * line + LANES * k) * spread(1 / _GOOD_PIVOT)
    for r in range(k + 1, size):
        entry = load(system, r * line + LANES * k)
        is_poor |= any_exceeds(entry * entry, enough * enough)
    for lane in range(LANES if is_poor else 0):
        best = k
        for r in range(k + 1, size):
            best = r if abs(system[r, k, lane]) > abs(system[best, k, lane]) else best
        if abs(system[k, k, lane]) < _GOOD_PIVOT * abs(system[best, k, lane]):
            for c in range(k, width):
                system[k, c, lane], system[best, c, lane] = (
                    system[best, c, lane],
                    system[k, c, lane],
                )


@inner
def _subtract_row(work: Work, target: int, source: int, first: int, width: int) -> None:
    system, line = work.system, LANES * work.system.shape[1]
    factor = load(system, target * line + LANES * source)
    if any_exceeds(factor * factor, spread(0.0)):
        for c in range(LANES * first, LANES * width, LANES):
            place = target * line + c
            store(system, place, load(system, place) - factor * load(system, source * line + c))


@inner
def _eliminate(work: Work) -> None:
    system, size, line = work.system, 4 * len(work.signs), LANES * work.system.shape[1]
    width = size + work.maps.shape[1]
    for k in range(size):
        _pivot(work, k, size, width)
        inverse = spread(1.0) / load(system, k * line + LANES * k)
        for place in range(k * line + LANES * (k + 1), k * line + LANES * width, LANES):
            store(system, place, load(system, place) * inverse)
        for r in range(k + 1, size):
            _subtract_row(work, r, k, k + 1, width)
    for k in range(size - 1, 0, -1):
        for r in range(k):
            _subtract_row(work, r, k, size, width)


@inner
def _collect(work: Work, first: int) -> None:
    """Fill `stages` and `maps`, by way of the rises above the start."""
    m, system, line = len(work.signs), work.system, LANES * work.system.shape[1]
    columns, room, rule = work.maps.shape[1], work.maps.shape[2], load(work.rules, first)
    is_damped = any_exceeds(rule, spread(0.0))
    for i in range(m):
        for c in range(columns):
            start, place = (
                spread(1.0 if c == i else 0.0),
                4 * work.ranks[i] * line + LANES * (4 * m + c),
            )
            end = load(work.rises, i * 5 * room + first) if c == columns - 1 else start
            for s in range(4):
                rise = load(system, place + s * line) - start
                if is_damped:
                    rise -= rule * rise
                    for r in range(4):
                        own = load(system, place + r * line) - start
                        rise += rule * spread(FROM_RULE[RADAU, s, r]) * own
                store(work.stages, ((i * 4 + s) * columns + c) * room + first, start + rise)
                end += spread(END_VALUE[s + 1]) * rise
            store(work.maps, (i * columns + c) * room + first, end)


@kernel
def condense(work: Work) -> None:
    """Fill `stages` and `maps` from `rates` and `rises`."""
    for first in range(0, len(work.widths), LANES):
        _assemble(work, first)
        _eliminate(work)
        _collect(work, first)
