"""The panel of a diagram that shows each basin's share."""

import itertools

from matplotlib.axes import Axes

from bifur.plots import typeset
from bifur.plots.basin_figure import OTHER_COLOURS, OTHER_NAMES
from bifur.plots.canvas import COLOURS
from bifur.plots.panel import colours_of
from bifur.results.basin_record import ESCAPED, UNSETTLED
from bifur.results.diagram_record import DiagramRecord
from bifur.results.labels import labels_of


class SharesPanel:
    def __init__(self, diagram: DiagramRecord) -> None:
        self.diagram = diagram

    def draw(self, axes: Axes) -> None:
        diagram, shares = self.diagram, self.diagram.shares
        assert shares
        own = {b.name: c for b, (_, c) in zip(diagram.branches, colours_of(diagram), strict=True)}
        # For each key of the shares, its label in the regime with the most attractors.
        texts: dict[str, str] = {}
        for regime in sorted(diagram.regimes, key=lambda regime: len(regime.attractors)):
            pairs = zip(regime.attractors, labels_of(regime.attractors), strict=True)
            texts |= {own.name: text for own, text in pairs if own.kind != "equilibrium"}
        spare = itertools.cycle([c for c in COLOURS if c not in own.values()] or COLOURS)
        bands = [
            (
                typeset.with_symbols(texts.get(name, name), diagram.model.variables),
                own.get(name) or next(spare),
                part,
            )
            for name, part in shares.fractions.items()
        ]
        for label, part in (ESCAPED, shares.escaped), (UNSETTLED, shares.unsettled):
            if part.any():
                bands.append((OTHER_NAMES[label], OTHER_COLOURS[label], part))
        names, colours, parts = zip(*bands, strict=True)
        labels = [f"\u200b{name}" for name in names]
        axes.stackplot(shares.values, *parts, labels=labels, colors=colours, alpha=0.55, lw=0)
        axes.set(ylim=(0, 1), yscale="linear", ylabel="share of starts")
        axes.legend(
            fontsize=7, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        ).set_in_layout(False)
