"""`bifur compare`."""

import json

import h5py

import bifur


def test_the_command_checks_and_stores_and_loses_nothing(crowley_martin, command):
    crowley_martin.save("run.h5")
    with h5py.File("run.h5", "r+") as file:
        file["mine"] = [1, 2]
    assert command("compare", "run.h5", "=1+1|$\\: (d1 + alpha)/K", "--check")[0] == 0
    assert command("compare", "run.h5", "--format", "csv")[1].split("\n")[1].startswith("'=1+1")
    assert r"=1+1\|\$\\ |" in command("compare", "run.h5", "--format", "markdown")[1]
    assert r"=1+1$|$\$\textbackslash{} &" in command("compare", "run.h5", "--format", "latex")[1]
    status, output, _ = command("compare", "run.h5", "wrong=d1/K", "--check", "--json")
    assert (status, len(json.loads(output)["uncovered"])) == (1, 5)
    stored = bifur.load("run.h5")
    assert stored.comparison == bifur.compare("run.h5", {"wrong": "d1/K"})
    assert 0.02 in [line.get_xdata()[0] for line in stored.plot("S", file="a.png").axes[0].lines]
    with h5py.File("run.h5") as file:
        assert file["mine"][:].tolist() == [1, 2]
