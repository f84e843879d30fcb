"""Claimed values of the parameter, as vertical lines."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifur.results.comparison_record import Verdict
from bifur.results.diagram_record import DiagramRecord

_STYLES: dict[str, dict[str, Any]] = {
    "claim: agrees": {"color": "0.55", "linewidth": 0.7},
    "claim: not sharp": {"color": "0.35", "linewidth": 0.9, "dashes": (6, 2, 1, 2)},
    "claim: differs": {"color": "#882255", "linewidth": 1.3, "linestyle": ":"},
}
_KINDS = {Verdict.AGREES: "claim: agrees", Verdict.SUFFICIENT: "claim: not sharp"}


def _lines(diagram: DiagramRecord) -> set[tuple[float, str]]:
    low, high = diagram.range
    return {
        (row.analytic, _KINDS.get(row.verdict, "claim: differs"))
        for row in diagram.comparison or ()
        if row.quantity == diagram.parameter
        and row.analytic is not None
        and low < row.analytic < high
    }


def draw_claims(diagram: DiagramRecord, axes: Axes) -> None:
    for value, kind in sorted(_lines(diagram)):
        axes.axvline(value, zorder=1, **_STYLES[kind])


def claim_handles(diagram: DiagramRecord) -> list[Line2D]:
    used = {kind for _, kind in _lines(diagram)}
    return [Line2D([], [], label=kind, **style) for kind, style in _STYLES.items() if kind in used]
