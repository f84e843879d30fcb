"""Display in notebooks and terminals, and data frames."""

from helpers import sweep


def test_text_stays_text_in_notebooks_and_terminals():
    diagram = sweep({"x": "p - x"}, name="<script>\x1b[2J")
    assert "<script>" not in diagram._repr_html_()
    assert "&lt;script&gt;" in diagram._repr_html_()
    assert "\x1b" not in repr(diagram)
    assert "<script>" in repr(diagram)


def test_data_frames():
    diagram = sweep({"stable": "p - stable^2"})
    frame = diagram.to_dataframe()
    assert list(frame) == ["branch", "kind", "p", "model.stable", "stable"]
    assert set(frame["stable"]) == {True, False}
    assert (frame["stable"] == (frame["model.stable"] > 0)).all()
    assert list(diagram.to_dataframe("points")["kind"]) == ["saddle-node"]
