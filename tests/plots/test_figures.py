"""Figures of diagrams."""

import itertools

import pytest
from helpers import PAPERS, diagram_of, each, sweep
from matplotlib.figure import Figure
from matplotlib.text import Text

import bifur
from bifur.plots.typeset import symbol


@each([PAPERS[k] for k in (1, 6, 9, 13, 17, 19, 21)])
def test_every_point_has_a_label_clear_of_the_others(case, tmp_path):
    diagram = diagram_of(case, cycles=False)
    figure = diagram.plot(file=tmp_path / "figure.png")
    figure.draw_without_rendering()
    assert len(figure.axes) == len(diagram.model.variables)
    for axes in figure.axes:
        boxes = [Text.get_window_extent(text) for text in axes.texts if text.get_visible()]
        assert len(boxes) == len(case["points"]) > 0
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_solid_is_stable_and_the_expression_is_drawn():
    axes = Figure().subplots()
    sweep({"x": "p - x^2"}).plot("2*x + p", ax=axes)
    lines = {line.get_linestyle(): line.get_ydata() for line in axes.lines}
    assert (lines["-"].max(), lines["--"].min()) == pytest.approx((3, -1))


def test_crowded_points_get_a_logarithmic_axis(crowley_martin):
    for log, scale in (None, "log"), ("none", "linear"):
        assert (
            crowley_martin.plot("Y", ax=Figure().subplots(), log=log).axes[0].get_xscale() == scale
        )


@pytest.mark.parametrize(("kind", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_formats_and_awkward_names(kind, mark, tmp_path):
    diagram = sweep({"_a__b": "p - _a__b^2"}, name=r"$\frac{ 100% \$")
    diagram.plot(file=tmp_path / f"figure.{kind}")
    assert mark in (tmp_path / f"figure.{kind}").read_bytes()[:400]


def test_symbols():
    assert [symbol(name) for name in ("lambda", "w8", "beta_S", "prey_total_1")] == [
        "$λ$", r"$w_{\mathrm{8}}$", r"$β_{\mathrm{S}}$", "prey_total_1",
    ]  # fmt: skip


def test_an_unknown_name_to_show(crowley_martin):
    with pytest.raises(bifur.BifurError, match="unknown name 'Z'"):
        crowley_martin.plot("Z")
