"""Claimed values of the parameter, as vertical lines."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifur.results.comparison_record import Verdict
from bifur.results.diagram_record import DiagramRecord

# Every other verdict is drawn as a disagreement.
_STYLES: dict[Verdict, tuple[str, dict[str, Any]]] = {
    Verdict.AGREES: ("agrees", {"color": "0.55", "linewidth": 0.7}),
    Verdict.SUFFICIENT: ("not sharp", {"color": "0.35", "linewidth": 0.9, "dashes": (6, 2, 1, 2)}),
    Verdict.DISAGREES: ("differs", {"color": "#882255", "linewidth": 1.3, "linestyle": ":"}),
}


def _lines(diagram: DiagramRecord) -> set[tuple[float, Verdict]]:
    low, high = diagram.range
    return {
        (row.analytic, row.verdict if row.verdict in _STYLES else Verdict.DISAGREES)
        for row in diagram.comparison or ()
        if row.quantity == diagram.parameter
        and row.analytic is not None
        and low < row.analytic < high
    }


def draw_claims(diagram: DiagramRecord, axes: Axes) -> None:
    for value, verdict in sorted(_lines(diagram)):
        _, style = _STYLES[verdict]
        axes.axvline(value, zorder=1, **style)


def claim_handles(diagram: DiagramRecord) -> list[Line2D]:
    used = {verdict for _, verdict in _lines(diagram)}
    styles = (entry for verdict, entry in _STYLES.items() if verdict in used)
    return [Line2D([], [], label=f"claim: {words}", **style) for words, style in styles]
