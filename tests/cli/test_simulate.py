"""`bifur simulate`."""

import json


def test_the_command_reports_the_herd_leaving_the_orthant(command):
    status, output, _ = command(
        "simulate", "herd", "--set=w6=0.45", "--start=s=0.5,i=0.1,z=3", "--json"
    )
    result = json.loads(output)
    assert (status, result["runs"][0]["outcome"], len(result["files"])) == (
        1,
        "left the orthant",
        3,
    )
