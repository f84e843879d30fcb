"""The service under load, with bad jobs, and across a kill."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from helpers import install_without_kernels
from serving import ENDLESS, Server, fold_job

import bifur

pytestmark = pytest.mark.xdist_group("service")


def fold_of(record):
    (point,) = record["result"]["points"]
    return point["value"]


def test_a_full_queue_cancelling_and_a_dead_worker(tmp_path):
    with Server(tmp_path, "--workers", 1, "--queue", 1) as server:
        running, waiting = server.submit(ENDLESS), server.submit(fold_job())
        refused = server.client.post("jobs", json=fold_job())
        assert (refused.status_code, refused.headers["Retry-After"]) == (429, "1")
        server.reached(running, "running")
        for job in waiting, running:
            assert server.client.post(f"jobs/{job}/cancel").json()["status"] == "cancelled"

        slow = {"kind": "plane", "model": "food-chain", "ranges": {"b1": [2, 6], "d1": [0.2, 0.5]}}
        server.reached(job := server.submit(slow), "running")
        assert any(server.client.get(f"jobs/{job}?wait=0.1").json()["progress"] for _ in range(600))
        after = server.submit(fold_job(0.5))
        for worker in server.workers():
            worker.kill()
        assert "died" in server.ended(job)["error"]["cause"]
        assert fold_of(server.ended(after)) == pytest.approx(0.5)
        assert server.client.get(f"jobs/{after}/result").json()["parameter"] == "p"


def test_limits_on_time_and_memory(tmp_path):
    with Server(tmp_path, "--time-limit", 15, "--memory-limit", 500) as server:
        wide = {"equations": {f"x{i}": f"-x{i}" for i in range(60)}}
        start = dict.fromkeys(wide["equations"], 1)
        greedy = {"kind": "simulation", "model": wide, "start": start, "points": 10**6}
        jobs = [server.submit(job) for job in (ENDLESS, greedy, fold_job())]
        slow, large, good = map(server.ended, jobs)
        assert "time limit of 15 s" in slow["error"]["cause"]
        assert "memory limit of 500 MB" in large["error"]["cause"]
        assert fold_of(good) == pytest.approx(0.25)


def test_a_token_and_a_job_that_outlives_two_kills(tmp_path):
    with Server(tmp_path, "--token", "s3cret", "--workers", 1) as server:
        for headers in {}, {"Authorization": "Bearer s3cre"}:
            assert server.client.get("jobs", headers=headers).status_code == 401
        assert server.client.get(f"{server.url}/").status_code == 200
        right = server.client.headers = {"Authorization": "Bearer s3cret"}
        job = server.submit(ENDLESS)
        for _ in range(2):
            server.reached(job, "running")
            workers = server.workers()
            assert workers
            server.kill()
            server.start()
            server.client.headers = right
            assert all(map(has_ended, workers))
        assert "stopped twice" in server.ended(job)["error"]["cause"]


def has_ended(process):
    try:
        return psutil.wait_procs([process], 3)[0] or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_200_jobs_from_20_clients_with_a_kill_in_the_middle(tmp_path):
    with Server(tmp_path, "--queue", 12, "--workers", 2) as server:
        server.run(fold_job())
        accepted, finished, halfway = {}, {}, threading.Event()

        def patiently(client, method, url, **options):
            while True:
                try:
                    return client.request(method, url, **options)
                except httpx.TransportError:
                    time.sleep(0.1)

        def work(first):
            with httpx.Client(base_url=f"{server.url}/v1", timeout=100, trust_env=False) as client:
                for c in (0.001 * number for number in range(first, first + 10)):
                    while (sent := patiently(client, "POST", "jobs", json=fold_job(c))).is_error:
                        assert sent.status_code == 429
                        time.sleep(0.2)
                    accepted[job := sent.json()["id"]] = c
                    record = sent.json()
                    while record["status"] in ("queued", "running"):
                        record = patiently(client, "GET", f"jobs/{job}?wait=5").json()
                    assert fold_of(record) == pytest.approx(c)
                    finished[job] = patiently(client, "GET", f"jobs/{job}/result?format=h5").content
                    if len(finished) >= 100:
                        halfway.set()

        with ThreadPoolExecutor(20) as clients:
            runs = clients.map(work, range(1, 201, 10))
            halfway.wait(200)
            server.kill()
            before = len(finished)
            server.start()
            list(runs)
        assert 100 <= before < 200
        assert len(finished) == 200
        for job, data in finished.items():
            assert server.client.get(f"jobs/{job}/result?format=h5").content == data
            stored = bifur.load(tmp_path / "bifur-data" / "results" / f"{job}.h5")
            assert stored.points[0].value == pytest.approx(accepted[job])


def test_a_stop_answers_those_who_wait_and_keeps_their_jobs(tmp_path):
    with Server(tmp_path, "--workers", 1) as server, ThreadPoolExecutor() as clients:
        running, queued = server.submit(ENDLESS), server.submit(fold_job())
        waiting = clients.submit(server.client.get, f"jobs/{queued}?wait=60")
        server.reached(running, "running")
        server.stop()
        assert waiting.result().json()["status"] == "queued"
        assert "Traceback" not in server.log.read_text()
        server.start()
        server.reached(running, "running")
        server.client.delete(f"jobs/{running}")
        assert fold_of(server.ended(queued)) == pytest.approx(0.25)


def test_an_ensemble_and_a_full_data_folder(tmp_path):
    with Server(tmp_path, "--workers", 1, "--data-limit", 1) as server:
        request = fold_job(kind="ensemble", samples={"c": [0.1, 0.4], "site": ["a", "b"]})
        for change, field in (
            ({"samples": "a.csv"}, "samples"),
            ({"samples": {"z": [1]}}, "samples"),
        ):
            refused = server.client.post("jobs", json=request | change)
            assert (refused.status_code, refused.json()["error"]["field"]) == (422, field)
        kept = server.run(request)["id"]
        stored = bifur.load(tmp_path / f"bifur-data/results/{kept}.h5")
        assert [*stored.thresholds.values()] == [pytest.approx([0.1, 0.4])]
        assert server.client.get(f"jobs/{kept}/result?format=png").content[1:4] == b"PNG"

        long = {"kind": "simulation", "model": "lorenz", "start": {"x": 1, "y": 1, "z": 1}}
        assert "over its limit of 1 MB" in server.run(long | {"points": 50_000})["error"]["cause"]
        assert server.client.post("uploads", content=bytes(10**6)).status_code == 507
        (filler := tmp_path / "bifur-data/results/other.h5").write_bytes(bytes(10**6))
        refused = server.client.post("jobs", json=fold_job())
        assert (refused.status_code, "--data-limit" in refused.text) == (507, True)
        assert server.client.get("status").json()["stored_megabytes"] > 1
        assert server.client.get(f"jobs/{kept}/result").status_code == 200
        filler.unlink()
        assert fold_of(server.run(fold_job())) == pytest.approx(0.25)


def test_a_first_start_without_shipped_kernels_says_that_it_compiles(tmp_path):
    install_without_kernels(tmp_path)
    with Server(tmp_path, "--workers", 2, BIFUR_CACHE=str(tmp_path / "cache")) as server:
        status = server.client.get("status").json()
        assert (status["ready"], len(status["compiling"])) == ([], 3)
        job = server.submit(fold_job())
        assert "Compiling" in server.client.get(f"jobs/{job}").json()["progress"]
        assert fold_of(server.ended(job)) == pytest.approx(0.25)
        status = server.client.get("status").json()
        assert (len(status["ready"]), status["compiling"]) == (3, [])
