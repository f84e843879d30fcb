"""Ensembles against closed forms, on every kind of executor, and through kills."""

import contextlib
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import bifur

MODEL = bifur.load_model("crowley-martin")
SAMPLES = {"K": np.linspace(60, 140, 20), "d1": np.linspace(3, 1, 20)}
INVASION = "destabilising transcritical of S present / S, I present"


def small(**options):
    return bifur.ensemble(MODEL, "lambda", (0.01, 6), **{"samples": SAMPLES, **options})


def test_thresholds_follow_their_formula_on_any_executor(tmp_path, command):
    local = small(file=tmp_path / "a.h5")
    assert local.thresholds[INVASION] == pytest.approx(
        (SAMPLES["d1"] + 1) / SAMPLES["K"], rel=1e-10
    )
    assert local.regimes["S present"] == 1
    assert local.diagram(3).points[0].value == local.thresholds[INVASION][3]
    with ThreadPoolExecutor(3) as threads:
        assert small(executor=threads) == local
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        assert small(executor=client) == local
        local.to_dataframe()[["K", "d1"]].to_csv("samples.csv", sep=";", decimal=",")
        arguments = (
            "--vary=lambda=0.01:6",
            "--samples=samples.csv",
            "--json",
            "--scheduler",
            cluster.scheduler_address,
        )
        file = json.loads(command("ensemble", "crowley-martin", *arguments)[1])["ensembles"][0][
            "file"
        ]
    assert bifur.load(file) == local
    assert [command(name, file)[0] for name in ("show", "plot", "export")] == [0, 0, 0]


def test_a_failed_sample_is_recorded_and_the_rest_go_on():
    with ThreadPoolExecutor(1) as threads:
        result = small(samples={"K": [100, 0, np.nan, 50]}, executor=threads)
    assert list(result.failures) == [1, 2]
    assert result.thresholds[INVASION] == pytest.approx([0.03, np.nan, np.nan, 0.06], nan_ok=True)


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_drawn_samples_fill_their_range_evenly(method):
    with ThreadPoolExecutor(1) as threads:
        result = small(
            samples=None, ranges={"K": (80, 96)}, count=16, method=method, executor=threads
        )
    assert sorted(result.samples["K"].astype(int)) == list(range(80, 96))


def test_nothing_is_lost_or_doubled_by_a_kill_of_a_worker_and_then_of_the_run(tmp_path):
    arguments = "ensemble crowley-martin --vary lambda=0.01:6 --sample K=50:150 -n 640"
    arguments += " --workers 2 --format none -o ."
    command = [sys.executable, "-m", "bifur", *arguments.split()]

    def wait_for_parts(count):
        while len(list(tmp_path.glob("*.parts/*.h5"))) < count:
            assert run.poll() is None
            time.sleep(0.02)

    with subprocess.Popen(command, cwd=tmp_path) as run:
        wait_for_parts(2)
        family = psutil.Process(run.pid).children(recursive=True)
        childless = (process for process in family if not process.children())
        max(childless, key=lambda process: process.cpu_times().user).kill()
        wait_for_parts(7)
        for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children(True)]:
            with contextlib.suppress(psutil.NoSuchProcess):  # a worker ends with its run
                process.kill()
    kept = {part: part.stat().st_mtime_ns for part in tmp_path.glob("*.parts/*.h5")}
    with subprocess.Popen(command, cwd=tmp_path) as run:
        wait_for_parts(len(kept) + 1)
        assert all(part.stat().st_mtime_ns == stamp for part, stamp in kept.items())
    (file,) = tmp_path.iterdir()
    result = bifur.load(file)
    assert (run.returncode, result.tables["outcomes"]["sample"].tolist()) == (0, list(range(640)))
    assert result.thresholds[INVASION] == pytest.approx(3 / result.samples["K"], rel=1e-10)


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_no_worker_outlives_its_run(stop, tmp_path):
    arguments = "ensemble crowley-martin --vary lambda=0.01:6 --sample K=50:150 -n 2000 -o ."
    with subprocess.Popen([sys.executable, "-m", "bifur", *arguments.split()], cwd=tmp_path) as run:
        while not any(tmp_path.glob("*.parts/*.h5")):
            assert run.poll() is None
            time.sleep(0.02)
        workers = psutil.Process(run.pid).children(recursive=True)
        getattr(run, stop)()

    def is_alive(worker):
        with contextlib.suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 30
    while (alive := [*filter(is_alive, workers)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    for worker in alive:
        worker.kill()
    assert workers and not alive


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("K,a\n1,2\n1,5,2\n", "line 3.*decimals"),
        ("K,a\n1,x\n", "line 2, column 'a'"),
        ("k0\n1\n", "unknown parameter"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(bifur.BifurError, match=message):
        small(samples=tmp_path / "a.csv")


def test_a_spreadsheets_error_is_not_skipped_as_a_comment(tmp_path):
    (path := tmp_path / "samples.csv").write_text("# trial 2\na,K\n2,100\n#DIV/0!,90\n")
    with pytest.raises(bifur.BifurError, match="line 4, column 'a'"):
        bifur.ensemble(bifur.load_model("crowley-martin"), "lambda", (0.01, 6), path)


def test_a_variable_may_be_called_cycle():
    model = bifur.Model({"cycle": "cycle*(p - a - cycle)"}, {"p": 0, "a": 1}, nonnegative=True)
    with ThreadPoolExecutor(1) as executor:
        (name,) = bifur.ensemble(model, "p", (0, 2), {"a": [1.0]}, executor).thresholds
    assert name == "destabilising transcritical of none present / cycle present"
