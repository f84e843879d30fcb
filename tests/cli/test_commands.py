"""The command line, and the files that users type."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

import bifur

MODEL = """\
name = "[bold]../logistic"
nonnegative = true
[equations]
x = "x*(λ - m - x)"
[parameters]
λ = 1
m = 0.5
"""
SCENARIO = """\
model = "model.toml"
[[diagrams]]
parameter = "lambda"
range = [0, 2]
[[diagrams]]
parameter = "lambda"
range = [0, 3]
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL, encoding="utf-8")
    (tmp_path / "study.toml").write_text(SCENARIO)


def test_run_show_plot_export(command):
    status, out, _ = command("run", "model.toml", "--vary", "lambda=0:2", "--set", "m=1", "--json")
    (result,) = json.loads(out)["diagrams"]
    assert status == 0
    assert [(p["kind"], p["value"]) for p in result["points"]] == [("transcritical", 1)]
    file = Path(result["file"])
    assert file.parent == Path("results")
    assert file.with_suffix(".png").exists()
    assert "[bold]../logistic" in command("show", file)[1]
    assert "x=0.5" in command("show", file, "--at", "1.5")[1]
    assert command("plot", file, "-o", "a.svg")[0] == 0
    assert Path("a.svg").exists()
    rows = list(csv.DictReader(io.StringIO(command("export", file)[1])))
    assert float(rows[-1]["x"]) == bifur.load(file).branches[-1].states["x"][-1]
    assert json.loads(command("export", file, "--format", "json")[1])["parameter"] == "λ"


def test_diagrams_of_one_name_get_files_of_their_own(command):
    out = command("run", "study.toml", "--json", "--format", "none", "-o", "out")[1]
    assert [bifur.load(entry["file"]).range[1] for entry in json.loads(out)["diagrams"]] == [2, 3]


def test_an_incomplete_result_exits_with_1(command):
    Path("study.toml").write_text(SCENARIO + "[settings]\nmax_points = 10")
    status, out, _ = command("run", "study.toml", "--format", "none")
    assert status == 1
    assert "max_points" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run crowly-martin --vary a=1:2", "did you mean 'crowley-martin'"),
        ("run crowley-martin --vary lamda=1:2", "did you mean 'lambda'"),
        ("run crowley-martin --vary a=2:1", "must be below"),
        ("run crowley-martin --vary a=2", "NAME=LOW:HIGH"),
        ("run crowley-martin --vary S=1:2", "is a variable"),
        ("run herd --vary w3=1:2", "defined as"),
        ("run herd", "--vary"),
        ("run herd --vary w1=1:2 -o model.toml", "it is a file"),
        ("run study.toml --vary m=1:2", "scenario"),
        ("run missing.toml", "No such file"),
        ("show model.toml", "not an HDF5"),
    ],
)
def test_bad_arguments(command, arguments, message):
    status, out, errors = command(*arguments.split())
    assert (status, out) == (2, "")
    assert message in errors


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("model.toml", "- m -", "- m - *", "line 4, column 17"),
        ("model.toml", "m = 0.5", "m = 0,5", "line 7, column 6: write decimals with a point"),
        ("model.toml", "[parameters]", "[parameter]", "did you mean 'parameters'"),
        ("model.toml", "m = 0.5", "m = 0.5\nm = 1", "defined twice"),
        ("study.toml", "range = [0, 3]", "rnge = [0, 3]", "line 7, column 1"),
        ("study.toml", "[0, 3]", "[0, 3]\nset = { q = 1 }", "line 8, column 9"),
    ],
)
def test_errors_in_files_name_the_place(command, name, old, new, message):
    Path(name).write_text(Path(name).read_text("utf-8").replace(old, new), encoding="utf-8")
    status, _, errors = command("run", "study.toml")
    assert status == 2
    assert name in errors
    assert message in errors
    assert not Path("results").exists()


def test_models_and_version(command):
    assert "stage-structured" in command("models")[1]
    assert "infection rate" in command("models", "crowley-martin")[1]
    assert command("--version")[1] == f"bifur {bifur.__version__}\n"


def test_help_loads_no_numerics():
    arguments = [sys.executable, "-X", "importtime", "-m", "bifur", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "Usage: bifur" in done.stdout
    assert "typer" in done.stderr
    assert "numpy" not in done.stderr
