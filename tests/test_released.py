"""Programs written against the last release, and the files that it stored, keep working.

Commit f14229a wrote `files/surface.json` and `files/format-1/f14229a`. Commit 9086df3 wrote the
rest of `files/format-1`.
"""

import json
import shutil

import h5py
import numpy as np
import pytest
import surface
from helpers import FORMAT_1, ROOT
from serving import Server

import bifur

RELEASED = json.loads((ROOT / "tests/files/surface.json").read_text())
# Of the program that wrote the file, and not of the result.
STAMPS = ("/versions", "/@fingerprint", "/@format_version")
SECOND = FORMAT_1 / "f14229a"


def test_python_names_and_arguments_stay():
    today = surface.python_names()
    assert not RELEASED["python"].keys() - today.keys()
    for name, arguments in RELEASED["python"].items():
        if arguments is not None:
            positional = [entry for entry in arguments if entry[1] != "KEYWORD_ONLY"]
            # An argument that was required may have gained a default.
            own = [[*e[:2], None] if [*e[:2], None] in arguments else e for e in today[name]]
            assert own[: len(positional)] == positional, name
            assert all(entry in own for entry in arguments), name
            added = [entry for entry in own if entry not in arguments]
            assert all(default is not None for _, _, default in added), name


@pytest.mark.parametrize("part", ["flags", "routes"])
def test_flags_and_routes_stay(part):
    today, released = getattr(surface, part)(), RELEASED[part]
    assert {key: today.get(key) for key in released} == released


def contents(path):
    found = {}

    def add(name, entry):
        found.update({f"/{name}@{key}": value for key, value in entry.attrs.items()})
        if isinstance(entry, h5py.Dataset):
            found[f"/{name}"] = entry[()]

    with h5py.File(path) as file:
        add("", file)
        file.visititems(add)
    return {name: value for name, value in found.items() if not name.startswith(STAMPS)}


@pytest.mark.parametrize("path", sorted(FORMAT_1.rglob("*.h5")), ids=lambda path: path.stem)
def test_a_released_file_opens_whole(path, tmp_path):
    result = bifur.load(path)
    result.save(tmp_path / "again.h5")
    stored, again = contents(path), contents(tmp_path / "again.h5")
    assert len(stored) > 10
    for name, value in stored.items():
        np.testing.assert_array_equal(again[name], value, name)
    result.plot(file=tmp_path / "figure.png")
    assert result.name in repr(result)
    assert len(result.to_dataframe())


def test_released_diagrams_are_solved_again():
    diagram = bifur.load(FORMAT_1 / "diagram.h5")
    assert [point.value for point in diagram.points] == pytest.approx([1, 3])
    assert diagram.at(2)[-1].state == pytest.approx({"N": 1, "P": 1})
    assert diagram.at(3.01)[-1].period == pytest.approx(2 * np.pi / 0.1**0.5, rel=1e-2)
    assert [row.verdict for row in bifur.compare(diagram)] == ["agrees", "agrees"]
    assert bifur.load(FORMAT_1 / "equilibria.h5").at(5)[2].state["S"] == pytest.approx(0.6)
    cycles = bifur.load(FORMAT_1 / "diverging.h5").branches[-1]
    assert cycles.saddles[0]["x"] == pytest.approx(0.25 + (0.0625 - cycles.limit) ** 0.5)


def test_a_released_plane_ensemble_and_simulation_are_of_use():
    plane = bifur.load(FORMAT_1 / "plane.h5")
    assert plane.at(0.04, -0.5).attractors[0].state["x"] == pytest.approx(0.1)
    assert bifur.compare(plane).passed
    ensemble = bifur.load(FORMAT_1 / "ensemble.h5")
    assert next(iter(ensemble.thresholds.values()))[:3] == pytest.approx([0.5, 1, 2])
    assert list(ensemble.failures) == [3]
    assert ensemble.diagram(0).points[0].value == pytest.approx(0.5)
    prey_alone = bifur.load(FORMAT_1 / "simulation.h5").runs[1]
    assert prey_alone.states["N"] == pytest.approx(4 / (1 + 3 * np.exp(-prey_alone.times)))


def test_a_released_data_folder_is_served(tmp_path):
    shutil.copytree(FORMAT_1 / "service", tmp_path / "bifur-data")
    with Server(tmp_path, "--workers", 1) as server:
        *past, waiting = reversed(server.client.get("jobs").json()["jobs"])
        assert [(job["kind"], job["status"]) for job in past] == [
            ("diagram", "done"), ("comparison", "done"), ("simulation", "done"),
            ("plane", "done"), ("diagram", "failed"), ("simulation", "cancelled"),
        ]  # fmt: skip
        assert "divides by zero" in past[4]["error"]["cause"]
        for job in past[:4]:
            route = f"jobs/{job['id']}/result"
            stored = (FORMAT_1 / f"service/results/{job['id']}.h5").read_bytes()
            assert server.client.get(route, params={"format": "h5"}).content == stored
            assert server.client.get(route, params={"format": "csv"}).status_code == 200
        assert server.ended(waiting["id"])["result"]["points"][0]["value"] == pytest.approx(0.5)
        model = server.client.get("models/2b51f3ccd582efee").json()
        assert model["equations"] == {"x": "p - c - x^2"}


def test_released_maps_seasons_and_delays_are_solved_again():
    two_cycle = bifur.load(SECOND / "map.h5").at(3.2)[-1]
    assert two_cycle.maximum["x"] == pytest.approx((4.2 + (0.2 * 4.2) ** 0.5) / 6.4)
    (response,) = bifur.load(SECOND / "forced.h5").at(1.1)
    assert response.maximum["x"] == pytest.approx((1 + 1.1**2) ** -0.5)
    delayed = bifur.load(SECOND / "delay.h5")
    assert delayed.points[0].value == pytest.approx(np.pi / 2)
    assert delayed.at(1.575)[-1].period == pytest.approx(4, rel=1e-2)


def test_released_chaos_loops_basins_and_histories_are_of_use():
    assert [found.kind for found in bifur.load(SECOND / "chaos.h5").attractors(3.99)] == ["chaos"]
    (loop,) = bifur.load(SECOND / "connection.h5").points
    assert (loop.kind, loop.value) == ("homoclinic", pytest.approx(-0.8645, abs=1e-4))
    assert bifur.load(SECOND / "basins.h5").fractions == pytest.approx([0.75, 0.25])
    shares = bifur.load(SECOND / "shares.h5").shares
    assert shares.fractions["none present"] == pytest.approx(shares.values, abs=2e-3)
    (run,) = bifur.load(SECOND / "history.h5").runs
    assert run.states["x"] == pytest.approx(1 - run.times**2 / 2)
    assert [*bifur.load(SECOND / "labelled.h5").to_dataframe()["site"]] == ["north", "south"]


def test_a_released_data_folder_with_basins_and_an_ensemble_is_served(tmp_path):
    shutil.copytree(SECOND / "service", tmp_path / "bifur-data")
    with Server(tmp_path, "--workers", 1) as server:
        jobs = server.client.get("jobs").json()["jobs"]
        assert [(job["kind"], job["status"]) for job in jobs] == [
            ("ensemble", "done"), ("basins", "done"),
        ]  # fmt: skip
        for job in jobs:
            route = f"jobs/{job['id']}/result"
            stored = (SECOND / f"service/results/{job['id']}.h5").read_bytes()
            assert server.client.get(route, params={"format": "h5"}).content == stored
            assert server.client.get(route, params={"format": "csv"}).status_code == 200
