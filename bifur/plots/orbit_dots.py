"""An orbit diagram: the successive maxima of what attracts, at each value of the parameter."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.results.diagram_record import Branch, DiagramRecord
from bifur.results.solutions import Solution

Heights = Callable[[Mapping[str, Any], Any], Floats]
DOT_COLOURS = {"chaos": "#1a1a1a", "torus": "#5e3c99", "heteroclinic-cycle": "#b2182b"}
OTHER_DOTS = "#636363"


def is_orbit_diagram(diagram: DiagramRecord) -> bool:
    return any(solution.kind in ("chaos", "torus") for solution in diagram.simulated)


def dots_of(solution: Solution, text: str, heights: Heights) -> Floats:
    """The heights of an attractor's dots: its maxima, or for an expression, its values there."""
    if solution.kind == "heteroclinic-cycle" and solution.minimum and solution.maximum:
        return np.array([heights(t, solution.value) for t in (solution.minimum, solution.maximum)])
    if (peaks := solution.peaks) is None or not len(peaks):
        return np.atleast_1d(heights(solution.state, solution.value))
    names = list(solution.state)
    peaking, states = peaks[:, 0], peaks[:, 1:]  # which variable has a maximum, and where
    is_own = peaking == (names.index(text) if text in names else -1)
    rows = states[is_own if is_own.any() else peaking == peaking[0]]
    return heights(dict(zip(names, rows.T, strict=True)), np.full(len(rows), solution.value))


def lesser_maxima(branch: Branch, heights: Heights) -> Iterator[Floats]:
    """Segments that join the other local maxima of its stable cycles, from orbit to orbit."""
    is_shown = branch.stable[1:] | branch.stable[:-1]
    tops = {}
    for k in {k + side for k in np.flatnonzero(is_shown).tolist() for side in (0, 1)}:
        assert branch.orbits
        line = np.atleast_1d(heights(branch.orbits[k].states, branch.values[k]))[:-1]
        tops[k] = np.sort(line[(line > np.roll(line, 1)) & (line >= np.roll(line, -1))])[:-1]
    for k in itertools.compress(range(len(is_shown)), is_shown):
        if len(tops[k]) == len(tops[k + 1]):
            for pair in zip(tops[k], tops[k + 1], strict=True):
                yield np.column_stack([branch.values[k : k + 2], pair])
