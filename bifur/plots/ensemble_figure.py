"""The figure of an ensemble: where each threshold lies, and how likely each regime is."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from bifur.errors import InputError
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS, logarithmic_axes, new_figure, tidy
from bifur.results.ensemble_record import EnsembleRecord
from bifur.studies.plane.frame import WIDE_RATIO

# Of the thresholds, and of the regimes, each of which needs a colour of its own.
_MOST_SHOWN = len(COLOURS)


def plot_ensemble(ensemble: EnsembleRecord, log: bool | str | None, on_screen: bool) -> Figure:
    low, high = ensemble.range
    variables = ensemble.model.variables
    is_log = low > 0 and high >= WIDE_RATIO * low if log is None else logarithmic_axes(log)[0]
    if is_log and low <= 0:
        raise InputError("a logarithmic axis needs a positive range", ("log",))
    thresholds = ensemble.thresholds
    common = sorted(thresholds, key=lambda name: np.isnan(thresholds[name]).sum())[:_MOST_SHOWN]
    shown = {
        name: values[~np.isnan(values)] for name, values in thresholds.items() if name in common
    }
    figure = new_figure((8.4, 3.6 + 0.42 * len(shown)), on_screen=on_screen)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[0.6 + 0.42 * len(shown), 2.2])

    def label(text: str) -> str:
        lines = textwrap.wrap(text, 36, max_lines=2)
        return "\u200b" + "\n".join(typeset.with_symbols(line, variables) for line in lines)

    for row, values in enumerate(shown.values()):
        outer, inner, median = (np.quantile(values, q) for q in ([0.025, 0.975], [0.25, 0.75], 0.5))
        top.plot(outer, [row, row], color=COLOURS[0], linewidth=1.2, marker="|")
        top.plot(inner, [row, row], color=COLOURS[0], linewidth=7, solid_capstyle="butt")
        top.plot(median, row, "o", color="black", markerfacecolor="white", markersize=4.5)
    labels = [
        label(f"{name} ({len(values) / len(ensemble):.0%})") for name, values in shown.items()
    ]
    top.set_yticks(range(len(shown)), labels)
    top.set_ylim(len(shown) - 0.4, -0.6)
    title = typeset.with_symbols(ensemble.name[:50], ())
    top.set_title(f"{title}: {len(ensemble)} samples; median, 50% and 95%", fontsize=10, loc="left")
    table = ensemble.tables["regimes"]
    grid = (np.geomspace if is_log else np.linspace)(low, high, 801)[:-1]
    regimes, total = ensemble.regimes, len(np.unique(table["sample"]))
    frequent = sorted(regimes, key=lambda name: -regimes[name])[:_MOST_SHOWN]
    for name, colour in zip(frequent, COLOURS, strict=False):
        starts, ends = (np.sort(table[end][table["name"] == name]) for end in ("low", "high"))
        begun, ended = (np.searchsorted(values, grid, "right") for values in (starts, ends))
        share = (begun - ended) / total
        bottom.plot(grid, share, color=colour, label=label(name))
        bottom.fill_between(grid, share, color=colour, alpha=0.15, linewidth=0)
    bottom.set(
        xlim=(low, high),
        ylim=(0, 1.03),
        xlabel=typeset.symbol(ensemble.parameter),
        ylabel="share of samples",
    )
    for axes in top, bottom:
        tidy(axes, log_x=is_log)
    top.tick_params(axis="y", labelsize=8)
    if frequent:
        figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    return figure
