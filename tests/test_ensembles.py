"""Ensembles against closed forms, on every kind of executor, and through kills."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from helpers import sweep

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

    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
        wait_for_parts(2)
        max(psutil.Process(run.pid).children(), key=lambda child: child.cpu_times().user).kill()
        wait_for_parts(7)
        os.killpg(run.pid, signal.SIGKILL)
    kept = {part: part.stat().st_mtime_ns for part in tmp_path.glob("*.parts/*.h5")}
    with subprocess.Popen(command, cwd=tmp_path) as run:
        wait_for_parts(len(kept) + 1)
        assert all(part.stat().st_mtime_ns == stamp for part, stamp in kept.items())
    (file,) = tmp_path.iterdir()
    result = bifur.load(file)
    assert (run.returncode, result.tables["outcomes"]["sample"].tolist()) == (0, list(range(640)))
    assert result.thresholds[INVASION] == pytest.approx(3 / result.samples["K"], rel=1e-10)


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


def test_sensitivities_are_the_derivatives_of_the_formulas():
    d = bifur.diagram(bifur.load_model("response-2"), "alpha", (0.35, 1), cycles=False)
    zeros = dict.fromkeys(("r", "lambda", "beta", "mu"), 0)
    # alpha = delta*(K + a)/(theta*(K - a))
    assert d.sensitivity("H1") == pytest.approx(
        zeros | {"delta": 5, "theta": -1.125, "K": -0.0075, "a": 0.0225}, abs=1e-9
    )
    model = bifur.Model({"x": "p - c*x + b*x^2 + e"}, {"p": 0, "b": 2, "c": 1, "e": 0})
    fold = bifur.diagram(model, "p", (-1, 1))
    assert fold.sensitivity(fold.points[0]) == pytest.approx({"b": -1 / 16, "c": 0.25, "e": -1})


def test_sensitivity_of_a_cycle_fold_and_of_a_point_that_comes_apart():
    growth = "p + b*(x^2 + y^2) - (x^2 + y^2)^2"
    model = bifur.Model({"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"}, {"p": 0, "b": 1})
    assert bifur.diagram(model, "p", (-1, 1)).sensitivity("CF1")["b"] == pytest.approx(
        -0.5, rel=1e-4
    )
    imperfect = bifur.Model({"x": "x*(p - x) + e"}, {"p": 0, "e": 0})
    assert np.isnan(bifur.diagram(imperfect, "p", (-1, 1)).sensitivity("TC1")["e"])
    assert sweep({"x": "p - x^2"}).sensitivity("SN1") == {}


def test_a_spreadsheets_error_is_not_skipped_as_a_comment(tmp_path):
    (path := tmp_path / "samples.csv").write_text("# trial 2\na,K\n2,100\n#DIV/0!,90\n")
    with pytest.raises(bifur.BifurError, match="line 4, column 'a'"):
        bifur.ensemble(bifur.load_model("crowley-martin"), "lambda", (0.01, 6), path)
