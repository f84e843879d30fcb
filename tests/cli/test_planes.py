"""A plane through every command."""

import json

from helpers import scenario_plane

import bifur


def test_the_commands(command):
    status, output, _ = command(
        "run", "response-2", "--vary=λ=0.001:0.03", "--vary=alpha=0.05:1", "--json"
    )
    file = json.loads(output)["planes"][0]["file"]
    assert status == 0
    assert bifur.load(file).curves == scenario_plane("response-2").curves
    assert bifur.load(file).regions == scenario_plane("response-2").regions
    assert command("compare", file, "mu/K", "--check")[0] == 0
    assert command("compare", file, "alpha = 0.451", "--check", "--plot", "a.svg")[0] == 1
    assert "S, P cycle" in command("show", file, "--at", "0.008,0.5")[1]
    assert command("export", file)[1].startswith("label,kind,branch,lambda,alpha,S,I,P")
    assert command("plot", file, "-o", "b.pdf")[0] == 0
