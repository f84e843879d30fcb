"""What other systems, locales and programs do to bifur, as far as it can be staged anywhere."""

import json
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest
import symengine
from helpers import FAULTS, python, sweep

import bifur
from bifur.files import make_folder


@pytest.fixture
def held(monkeypatch):
    """Names that cannot be replaced, as on Windows while a viewer shows them."""
    names, replace = set(), os.replace

    def refusing(source, target, **options):
        if Path(target).name in names:
            raise PermissionError(13, "Access is denied")
        return replace(source, target, **options)

    monkeypatch.setattr(os, "replace", refusing)
    return names


def test_a_result_outlives_a_file_that_is_held(command, held, caplog):
    held |= {"budworm-r.h5", "budworm-r.png", "budworm-r-ensemble.h5"}
    status, output, _ = command("run", "budworm", "--vary", "r=0.1:1")
    assert status == 0 and "saddle-node" in output and "budworm-r-new.png" in output
    assert len(bifur.load("results/budworm-r-new.h5").points) == 2
    name = next(name for name in bifur.load_model("budworm").parameters if name != "r")
    ensemble = ("ensemble", "budworm", "--vary", "r=0.1:1", "--sample", f"{name}=9:10", "-n", 2)
    assert "Access is denied" in caplog.text
    status, output, _ = command(*ensemble, "--workers", 1, "--json")
    assert len(bifur.load(json.loads(output)["ensembles"][0]["file"])) == 2


def test_a_result_is_printed_where_nothing_can_be_saved(command, monkeypatch):
    def refusing(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", refusing)
    status, output, errors = command("run", "budworm", "--vary", "r=0.1:1")
    assert status == 2 and "saddle-node" in output and "No space left" in errors


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_may_be_open_in_h5py(mode, tmp_path):
    (diagram := sweep({"x": "p - x^2"})).save(tmp_path / "d.h5")
    with h5py.File(tmp_path / "d.h5", mode):
        assert bifur.load(tmp_path / "d.h5") == diagram


def test_simulating_in_threads_leaves_warnings_alone():
    model = bifur.Model({"x": "y", "y": "(1 - x^2)*y - x"}, initial={"x": 1, "y": 0})
    alone, filters = bifur.simulate(model, until=30).final, list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        finals = list(pool.map(lambda _: bifur.simulate(model, until=30).final, range(6)))
    assert finals == [alone] * 6 and warnings.filters == filters


@pytest.mark.skipif(sys.platform != "linux", reason="only there does the locale encode names")
def test_accents_under_an_ascii_locale(tmp_path):
    ascii_only = {"LC_ALL": "POSIX", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    scenario = FAULTS / "scenario_accent_ascii_locale.toml"
    done = python("-m", "bifur", "run", scenario, folder=tmp_path, **ascii_only)
    assert done.returncode == 0, done.stderr
    done = python("-m", "bifur", "plot", "results/épicéa.h5", folder=tmp_path, **ascii_only)
    assert done.returncode == 0, done.stderr
    assert bifur.load(tmp_path / "results/épicéa.h5").name == "épicéa"


def test_piped_csv_is_utf8_under_any_code_page(tmp_path):
    bifur.diagram(bifur.Model({"x": "λ - x"}, {"λ": 1}), "λ", (0, 1)).save(tmp_path / "d.h5")
    done = python("-m", "bifur", "export", "d.h5", folder=tmp_path, PYTHONIOENCODING="cp1252")
    assert done.stdout.decode().startswith("branch,kind,λ,x")


def test_a_folder_that_refuses_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refusing(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "open", refusing)
    with pytest.raises(bifur.BifurError, match="Access is denied"):
        make_folder(tmp_path)
    assert len(tries) == 1


def test_symengine_without_llvm_gets_a_remedy(monkeypatch):
    monkeypatch.setattr(symengine, "have_llvm", False)
    with pytest.raises(bifur.BifurError, match=r"lacks LLVM.*pip install"):
        sweep({"x": "p - x - 0.123"})


def test_a_worker_has_a_process_group_of_its_own_on_windows(monkeypatch):
    from bifur.service.workers.process import _deaf_to_ctrl_c

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    assert _deaf_to_ctrl_c() == {"creationflags": 512}


@pytest.mark.skipif(sys.platform != "linux", reason="it looks into /proc")
def test_no_thread_of_a_worker_reads_standard_input():
    from bifur.service.workers.process import Worker

    worker = Worker(1000)
    text = {
        "text": "x' = -x",
        "name": "m",
        "nonnegative": None,
        "use": None,
        "ignore_events": False,
        "period": None,
    }
    try:
        assert worker.run("read_model", text, "text", 60, lambda: False)["equations"] == {"x": "-x"}
        assert Path(f"/proc/{worker._process.pid}/fd/0").readlink() == Path(os.devnull)
    finally:
        worker.kill()
