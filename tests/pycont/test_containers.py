"""Points and point sets answer as PyDSTool's own do."""

import copy

import numpy as np
import pytest

from bifur import BifurError, pycont
from bifur.continuation.pydstool.repairs import import_pydstool

COLUMNS = {"y": [4.0, 5.0, 6.0], "x": [1.0, 2.0, 3.0], "z": [7.0, 8.0, 9.0]}
QUESTIONS = {
    "a name": lambda s: s["y"],
    "the times": lambda s: s["t"],
    "a position": lambda s: s[-1].toarray(),
    "a point by position": lambda s: s[1][2],
    "a point by names": lambda s: s[1][["x", "z"]].toarray(),
    "names": lambda s: s[["x", "z"]].toarray(),
    "positions": lambda s: s[[0, 2]]["x"],
    "a slice": lambda s: s[1:]["t"],
    "a time": lambda s: s(0.5).toarray(),
    "a difference": lambda s: (s[2] - s[0] * 2).toarray(),
    "a point as an array": lambda s: np.array(s[0]),
    "the rows": lambda s: s.coordarray,
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_indexing(question, monkeypatch):
    real = import_pydstool()
    monkeypatch.setattr(
        real.common, "array", lambda *a, copy=True, **k: np.array(*a, copy=copy or None, **k)
    )
    given = {"coorddict": COLUMNS, "indepvararray": [0.0, 0.5, 1.0], "indepvarname": "t"}
    ours, theirs = (QUESTIONS[question](kind.Pointset(dict(given))) for kind in (pycont, real))
    np.testing.assert_array_equal(ours, theirs, strict=True)


def test_labels_go_with_their_points():
    points = pycont.Pointset(COLUMNS)
    points[1].labels["LP"] = {"name": "LP1"}
    twin = copy.copy(points)
    points.reverse()
    points.append(twin[1:])
    assert points.labels.getIndices() == list(points.labels["LP"]) == [1, 3]
    assert list(points.bylabel("LP")["x"]) == [2, 2]
    points.labels[1]["LP"]["name"] = "other"
    assert twin[1].labels["LP"]["name"] == "LP1"
    with pytest.raises(KeyError, match="unknown coordinate"):
        points[0]["w"]
    with pytest.raises(BifurError, match="differ in length"):
        pycont.Pointset({"x": [1, 2], "y": [1]})


def test_the_star_import_leaves_pythons_own_names():
    scope = {}
    exec("from bifur.pycont import *", scope)  # noqa: S102
    assert scope["tanh"] is np.tanh
    assert {"perf_counter", "plt", "copy", "Inf", "linalg", "PyDSTool_ExistError"} <= scope.keys()
    assert not {"max", "min", "sum", "abs", "round", "any", "bool"} & scope.keys()


def test_equations_built_from_symbols():
    x, a = pycont.Var("x"), pycont.Par(2, "a")
    f = pycont.Fun(x**2 - 1, [x], "f")
    spec = pycont.args(varspecs={"x": 1 - a / f(x + 1) * pycont.Exp(-x)}, pars=[a], fnspecs=[f])
    rate = pycont.Generator.Vode_ODEsystem(spec).Rhs(0, {"x": 1})
    assert rate == pytest.approx([1 - 2 / 3 / np.e])
