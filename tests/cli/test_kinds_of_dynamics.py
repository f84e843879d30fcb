"""A forced model and a map, from a scenario to their files and figures."""

from pathlib import Path

import pytest

import bifur

SCENARIO = """
[[diagrams]]
name = "seasons"
model = { period = "T", nonnegative = true, equations = { I = "b*(1 + 0.5*sin(6.2832*t/T))*I*(1 - I) - 0.4*I" }, parameters = { b = 1, T = 12 } }
parameter = "b"
range = [0.1, 2]

[[diagrams]]
name = "generations"
model = "host-parasitoid"
parameter = "K"
range = [2, 20]
"""  # noqa: E501


def test_from_a_scenario_and_back(command):
    Path("study.toml").write_text(SCENARIO)
    status, output, errors = command("run", "study.toml", "-o", "out")
    assert status == 0, errors
    assert "neimark-sacker" in output.lower()
    for name, value in ("seasons", 1), ("generations", 19):
        (file,) = Path("out").glob(f"*{name}*.h5")
        stored = bifur.load(file)
        assert stored == bifur.diagram(
            stored.model, stored.parameter, stored.range, name=stored.name
        )
        for words in ("show", "--at", value), ("plot", "--at", value, "-o", "a.png"), ("export",):
            assert command(words[0], file, *words[1:])[0] == 0
    seasons = bifur.load(next(Path("out").glob("*seasons*.h5")))
    assert seasons.points[0].value == pytest.approx(0.4)
    assert seasons.attractors(1)[0].period == 12
