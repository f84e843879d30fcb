"""Basins whose edges are known."""

import json
import math

import h5py
import numpy as np
import pytest
from helpers import R, rates, rotating, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import bifur

RIVALS = bifur.Model({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - a*x)"}, {"a": 2}, nonnegative=True)
BAIRAGI = bifur.load_model("response-2").with_parameters({"lambda": 0.008, "alpha": 0.5})


def shares(basins):
    return dict(zip((a.name for a in basins.attractors), basins.fractions, strict=True))


def label_of(basins, name):
    return [a.name for a in basins.attractors].index(name)


def test_the_diagonal_divides_equal_competitors():
    b = bifur.basins(RIVALS, {"x": (0, 2), "y": (0, 2)})
    x, y = b.starts["x"], b.starts["y"]
    assert np.array_equal(b.labels == label_of(b, "x present"), x > y)
    assert np.array_equal(b.labels == label_of(b, "y present"), x < y)
    assert (b.unsettled, b.escaped, b.complete) == (1 / 200, 0, True)  # the diagonal itself
    on_diagonal = [o for o in b.separatrices if np.allclose(o.states["x"], o.states["y"], 1e-3)]
    assert len(on_diagonal) == 2


@settings(max_examples=10)
@given(st.floats(0.3, 3), st.floats(0.3, 3))
def test_the_true_share_is_within_the_error(width, height):
    b = bifur.basins(RIVALS, {"x": (0, width), "y": (0, height)}, samples=900)
    below = width / (2 * height) if width < height else 1 - height / (2 * width)
    k = label_of(b, "x present")
    assert abs(b.fractions[k] - below) <= b.errors[k] < 0.04


def test_samples_in_three_variables():
    model = bifur.Model({"x": "(x - y*z)*(1 - x^2)", "y": "-y", "z": "-z"})
    b = bifur.basins(model, {"x": (-0.9, 0.9), "y": (-1, 1), "z": (0, 1)})
    assert sorted(round(a.state["x"]) for a in b.attractors) == [-1, 1]
    assert np.all(abs(b.fractions - 0.5) < 4 * b.errors)
    assert b.errors.max() < 0.005


def test_a_repelling_cycle_parts_rest_from_escape():
    b = bifur.basins(bifur.Model(rotating(f"{R} - 1")), {"x": (-2, 2), "y": (-2, 2)})
    assert np.array_equal(b.labels == 0, b.starts["x"] ** 2 + b.starts["y"] ** 2 < 1)
    assert (b.escaped, b.unsettled) == (pytest.approx(1 - math.pi / 16, abs=2e-3), 0)
    (edge,) = b.separatrices
    assert np.hypot(edge.states["x"], edge.states["y"]) == pytest.approx(1, abs=1e-4)


def test_neutral_cycles_are_no_attractor():
    b = bifur.basins(bifur.Model(rotating("0")), {"x": (1, 2), "y": (1, 2)}, samples=16)
    assert (b.attractors, b.unsettled, b.complete) == ([], 1, False)


def test_bairagis_fig_10():
    for start, name in ((30, 10, 15), "S, P cycle"), ((5, 15, 5), "S, I present"):
        box = {x: (0.99 * v, 1.01 * v) for x, v in zip("SIP", start, strict=True)}
        assert shares(bifur.basins(BAIRAGI, box, samples=64)) == {name: 1}


def test_a_slice_agrees_with_scipy():
    b = bifur.basins(BAIRAGI, {"S": (0, 45), "P": (0, 30)}, start={"I": 10})

    def per_head(_, logs):
        state = np.exp(logs.clip(-300, 20))
        return rates(BAIRAGI, dict(zip("SIP", state, strict=True))) / state

    for label, attractor in enumerate(b.attractors):
        places = np.argwhere(b.labels == label)
        for i, j in places[:: len(places) // 3]:
            start = np.log([b.starts[x][i, j] for x in "SIP"])
            _, infected, predators = solve_ivp(per_head, (0, 400), start, rtol=1e-7).y[:, -1]
            assert (infected < predators) == (attractor.name == "S, P cycle")


def test_a_state_loses_resilience_before_stability(tmp_path):
    allee = sweep({"x": "x*(x - p)*(1 - x)"}, (0.05, 0.95), nonnegative=True)
    d = allee.with_basins({"x": (0, 1)})
    alive = next(f for name, f in d.shares.fractions.items() if name.startswith("x"))
    assert alive == pytest.approx(1 - d.shares.values, abs=1e-3)
    assert len(d.plot().axes) == len(allee.plot().axes) + 1
    d.save(tmp_path / "d.h5")
    assert bifur.load(tmp_path / "d.h5") == d != allee


def test_a_file_holds_the_basins(tmp_path):
    b = bifur.basins(RIVALS, samples=400)
    b.save(tmp_path / "b.h5")
    assert bifur.load(tmp_path / "b.h5") == b
    with h5py.File(tmp_path / "b.h5") as file:
        assert np.array_equal(file["labels"], b.labels)
    assert len(b.to_dataframe()) == 400


def test_a_portrait_has_nullclines_and_separatrices():
    labels = [text.get_text() for text in bifur.portrait(RIVALS).legends[0].get_texts()]
    assert sum("nullcline" in label for label in labels) == 2
    assert any("saddle" in label for label in labels)
    with pytest.raises(bifur.BifurError, match="two variables"):
        bifur.portrait(BAIRAGI)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ranges": {"xx": (0, 1)}}, "did you mean 'x'"),
        ({"ranges": {"x": (-1, 1)}}, "nonnegative"),
        ({"ranges": {"x": (1, 0)}}, "below"),
        ({"start": {"x": 1, "y": 1}}, "every variable is held"),
        ({"samples": 2}, "whole number"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(bifur.BifurError, match=message):
        bifur.basins(RIVALS, **arguments)


def test_the_command_and_a_scenario_agree(command, tmp_path):
    status, output, _ = command(
        "basins", "response-2", "--set=lambda=0.008", "--set=alpha=0.5", "--over=S=0:45",
        "--over=P=0:30", "--start=I=10", "--samples=400", "--json", "-o", "a",
    )  # fmt: skip
    (tmp_path / "s.toml").write_text(
        'model = "response-2"\nset = { lambda = 0.008, alpha = 0.5 }\n[[basins]]\n'
        "ranges = { S = [0, 45], P = [0, 30] }\nstart = { I = 10 }\nsamples = 400"
    )
    assert (status, command("run", "s.toml", "-o", "b")[0]) == (0, 0)
    first, second = (bifur.load(next(tmp_path.glob(f"{folder}/*.h5"))) for folder in "ab")
    assert shares(first) == shares(second)
    assert "S, P cycle" in json.dumps(json.loads(output))
    file = next(tmp_path.glob("a/*.h5"))
    assert "S, P cycle" in command("show", file)[1]
    assert command("plot", file, "-o", "b.svg")[0] == command("export", file, "-o", "b.csv")[0] == 0


def test_no_note_names_the_parameter_that_stands_in_for_a_free_one():
    model = bifur.Model({"S": "-S*I", "I": "S*I - I"}, nonnegative=True)
    notes = " ".join(bifur.basins(model, samples=16).remarks)
    assert "not isolated" in notes and "_" not in notes
