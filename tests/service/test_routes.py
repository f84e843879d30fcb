"""The HTTP API: its results, and what it refuses."""

import json
import subprocess
import sys

import h5py
import pytest
from serving import FOLD, Server, fold_job

import bifur

pytestmark = pytest.mark.xdist_group("service")
PREY = "dN/dt = N*(1 - N/K) - N*P/(1 + N)\ndP/dt = e*N*P/(1 + N) - m*P\nK = 2; e = 0.6; m = 0.3"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("service"), "--upload-limit", 1) as running:
        yield running


@pytest.fixture(scope="module")
def prey(server):
    model = server.client.post("models", json={"text": PREY, "nonnegative": True}).json()
    return server.run(
        {"kind": "diagram", "model": model["id"], "parameter": "K", "range": [0.2, 5]}
    )


def fetched(server, job, path):
    path.write_bytes(server.client.get(f"jobs/{job['id']}/result?format=h5").content)
    return bifur.load(path)


def test_a_diagram_is_the_librarys_in_every_format(server, prey, tmp_path):
    assert [p["value"] for p in prey["result"]["points"]] == pytest.approx([1, 3], rel=1e-10)
    stored = fetched(server, prey, tmp_path / "a.h5")
    assert stored == bifur.diagram(stored.model, "K", (0.2, 5), name=stored.name)
    url = f"jobs/{prey['id']}/result"
    assert server.client.get(url).json()["branches"][0]["values"] == [*stored.branches[0].values]
    for kind, start in {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml", "csv": b"bra"}.items():
        assert server.client.get(url, params={"format": kind}).content.startswith(start)
    solutions = server.client.get(f"jobs/{prey['id']}/solutions?at=4").json()["solutions"]
    assert [s["kind"] for s in solutions if s["stable"]] == ["cycle"]
    assert prey["id"] in [job["id"] for job in server.client.get("jobs?status=done").json()["jobs"]]


def test_a_comparison_and_its_scenario(server, prey, command, tmp_path):
    claims = {"invasion": "m/(e - m)", "wrong": {"formula": "1.01*(e + m)/(e - m)", "kind": "hopf"}}
    job = server.run({"kind": "comparison", "job": prey["id"], "claims": claims})
    assert [row["agrees"] for row in job["result"]["comparison"]["rows"]] == [True, False]
    text = server.client.get(f"jobs/{job['id']}/scenario", params={"show": "N + P"}).text
    (tmp_path / "view.toml").write_text(text, encoding="utf-8")
    assert command("run", "view.toml", "-o", "again")[0] == 0
    (again,) = (tmp_path / "again").glob("*.h5")
    assert bifur.load(again) == fetched(server, job, tmp_path / "a.h5")


def test_basins(server, command, tmp_path):
    request = {"kind": "basins", "model": "budworm", "ranges": {"u": [0, 10]}, "samples": 100}
    job = server.run(request)
    stored = fetched(server, job, tmp_path / "a.h5")
    assert stored == bifur.basins(stored.model, {"u": (0, 10)}, samples=100, name=stored.name)
    for kind in "json", "csv", "png":
        assert server.client.get(f"jobs/{job['id']}/result?format={kind}").status_code == 200
    (tmp_path / "b.toml").write_text(server.client.get(f"jobs/{job['id']}/scenario").text, "utf-8")
    assert command("run", "b.toml", "-o", "again")[0] == 0
    assert bifur.load(next(tmp_path.glob("again/*.h5"))) == stored


def test_a_plane_and_a_simulation(server, command, tmp_path):
    ranges = {"p": [-1, 2], "c": [0, 1]}
    plane = server.run({"kind": "plane", "model": FOLD, "ranges": ranges})
    (curve,) = fetched(server, plane, tmp_path / "p.h5").curves
    assert curve.values["p"] == pytest.approx(curve.values["c"], abs=1e-9)
    job = server.run({"kind": "simulation", "model": FOLD, "start": {"x": 0}, "until": 2})
    stored = fetched(server, job, tmp_path / "s.h5")
    assert stored == bifur.simulate(bifur.Model(**FOLD), {"x": 0}, 2)
    assert stored.attractor.state["x"] == pytest.approx(0.75**0.5)
    assert [command(name, "s.h5")[0] for name in ("show", "plot", "export")] == [0, 0, 0]
    for each in plane, job:
        assert server.client.get(f"jobs/{each['id']}/result?format=png").content[1:4] == b"PNG"


def test_an_upload_is_kept_whole_and_a_deleted_job_is_gone(server, crowley_martin, tmp_path):
    crowley_martin.save(tmp_path / "a.h5")
    data = (tmp_path / "a.h5").read_bytes()
    job = server.client.post("uploads", content=data).json()
    assert server.client.get(f"jobs/{job['id']}/result?format=h5").content == data
    compared = server.run({"kind": "comparison", "job": job["id"], "claims": ["(d1 + alpha)/K"]})
    assert compared["result"]["comparison"]["passed"]
    assert list(server.folder.rglob(f"*{job['id']}*"))
    assert server.client.delete(f"jobs/{job['id']}").status_code == 204
    assert server.client.get(f"jobs/{job['id']}").status_code == 404
    assert not list(server.folder.rglob(f"*{job['id']}*"))


@pytest.mark.parametrize("trick", ["link", "storage", "cut", "text"])
def test_a_file_that_is_not_whole_in_itself_is_refused(server, prey, tmp_path, trick):
    path, other = tmp_path / "a.h5", tmp_path / "other.h5"
    fetched(server, prey, path).save(other)
    with h5py.File(path, "r+") as file:
        if trick == "link":
            del file["model"]
            file["model"] = h5py.ExternalLink(str(other), "model")
        elif trick == "storage":
            file.create_dataset("more", (8,), "u1", external=[(str(other), 0, 8)])
    data = {"cut": path.read_bytes()[:3000], "text": b"x = 1"}.get(trick, path.read_bytes())
    answer = server.client.post("uploads", content=data)
    assert answer.status_code == 422
    assert answer.json()["error"]["cause"].startswith("the file is ")
    assert not list(server.folder.rglob("*.part"))


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"parameter": "q"}, "parameter", "unknown parameter 'q'"),
        ({"range": [2, 1]}, "range", "must be below"),
        ({"range": [1, None]}, "range.1", "expected a valid number"),
        ({"rang": [0, 1]}, "rang", "unknown key"),
        ({"kind": "chart"}, "kind", "expected diagram"),
        ({"set": {"c": "1/"}}, "set.c", "\n  1/"),
        ({"set": {"\ud800": 1}}, "set", r"unknown parameter '\ud800'"),
        ({"settings": {"effort": 0}}, "settings.effort", "from 1 to 1000"),
        ({"claims": {"a": "c +* 1"}}, "claims.a", "^"),
        ({"model": {"equations": {"x": "p - y"}}}, "model.equations.x", "unknown name"),
        ({"model": 3}, "model", "expected"),
    ],
)
def test_a_bad_job_names_its_field(server, changes, field, cause):
    body, headers = json.dumps(fold_job(**changes)), {"Content-Type": "application/json"}
    answer = server.client.post("jobs", content=body, headers=headers)
    assert answer.status_code == 422
    assert answer.json()["error"]["field"].startswith(field)
    assert cause in answer.json()["error"]["cause"]


def test_no_request_names_a_path(server):
    (path := server.folder / "mine.txt").write_text("dx/dt = p - x\np = 1")
    for name in path.name, str(path):
        answer = server.client.post("jobs", json=fold_job(model=name, set={}))
        assert "unknown model" in answer.json()["error"]["cause"]
        assert server.client.post("models", json={"text": name}).status_code == 422
    assert server.client.get(f"{server.url}/static/..%2fguard.py").status_code == 404


def test_a_fault_in_text_has_its_line_and_column(server):
    error = server.client.post("models", json={"text": "r = 1\ndx/dt = r*x - y"}).json()["error"]
    assert (error["field"], error["line"], error["column"]) == ("text", 2, 15)


def test_a_fault_that_only_computing_shows_fails_the_job(server):
    model = {"equations": {"x": "y - p*x", "y": "p*x - y"}, "parameters": {"p": 1}}
    job = server.run(fold_job(model=model, set={}))
    assert job["status"] == "failed"
    assert "conserves x + y" in job["error"]["cause"]
    assert server.client.get(f"jobs/{job['id']}/result").status_code == 409


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_page_cannot_drive_it(server, headers):
    answer = server.client.post("jobs", json=fold_job(), headers=headers)
    assert (answer.status_code, answer.json()["error"]["field"]) == (403, *headers)
    assert server.client.get("models", headers={"Origin": server.url}).status_code == 200


def test_sizes_and_shapes_of_bodies(server):
    as_json = {"Content-Type": "application/json"}
    assert server.client.post("uploads", content=bytes(1_000_001)).status_code == 413
    assert server.client.post("uploads", content=iter([bytes(600_000)] * 2)).status_code == 413
    for body, status in (iter([b" " * 10**6] * 5), 413), (b"{", 400), (b"[" * 10**5, 400):
        assert server.client.post("jobs", content=body, headers=as_json).status_code == status
    assert server.client.post("jobs", data={"kind": "diagram"}).status_code == 415


def test_what_stops_it_from_starting(server, command):
    for options, cause in [
        (["--host", "0.0.0.0"], "needs a token"),
        (["--port", server.port], "in use"),
        (["--port", 0, "--data", server.folder / "bifur-data"], "another service uses"),
    ]:
        status, _, errors = command("serve", *options)
        assert status == 2
        assert cause in errors


def test_schemathesis_finds_no_server_error(server, prey, tmp_path):
    """Its second run names a finished job, which random ids never do."""
    command = [
        sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/v1/openapi.json",
        "--checks=not_a_server_error,response_schema_conformance", "--max-examples=15", "--seed=1",
        "--phases=examples,coverage,fuzzing", "--request-timeout=100", "--no-color",
    ]  # fmt: skip
    for options in [], ["--include-method=GET"]:
        done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        (tmp_path / "schemathesis.toml").write_text(f'[parameters]\nid = "{prey["id"]}"\n')


@pytest.mark.parametrize(
    ("text", "period"),
    [("x(t+1) = p*x*(1 - x)\np = 3", 2), ("x' = p*(1 + sin(pi*t/2))*x*(1 - x) - x\np = 3", 4)],
)
def test_a_map_and_a_forced_model(server, text, period, tmp_path):
    model = server.client.post("models", json={"text": text, "nonnegative": True}).json()
    job = server.run(
        {"kind": "diagram", "model": model["id"], "parameter": "p", "range": [0.5, 3.3]}
    )
    assert job["result"]["points"][0]["value"] == pytest.approx(1)
    solutions = server.client.get(f"jobs/{job['id']}/solutions?at=3.2").json()["solutions"]
    assert [s["period"] for s in solutions if s["stable"]] == [period]
    assert fetched(server, job, tmp_path / "a.h5").attractors(3.2)[0].period == period
