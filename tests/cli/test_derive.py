"""`bifur thresholds`."""

import json


def test_the_command(command):
    status, output, _ = command("thresholds", "herd", "w2", "--infected", "i", "--json")
    result = json.loads(output)
    assert (status, result["thresholds"][0]["latex"]) == (0, r"w_{2} = \frac{w_{5}}{2}")
    assert result["reproduction_numbers"][0]["expression"] == "2*w2/w5"
