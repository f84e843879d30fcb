"""HDF5 files."""

import errno
import math
import os
import shutil

import h5py
import pytest
from helpers import FORMAT_1, HARD_CASES, diagram_of, each, sweep

import bifur

STORED = FORMAT_1 / "equilibria.h5"


@each(HARD_CASES)
def test_round_trips_are_exact(case, tmp_path):
    diagram = diagram_of(case, cycles=False)
    diagram.save(tmp_path / "run.h5")
    loaded = bifur.load(tmp_path / "run.h5")
    assert loaded == diagram
    middle = sum(case["range"]) / 2
    assert loaded.at(middle) == diagram.at(middle) != []


@pytest.mark.parametrize("entry", ["points/value", "branches/1/states/S"])
def test_a_change_in_one_last_digit_makes_a_result_unequal(entry, tmp_path):
    """Every test of a round trip rests on this."""
    path = shutil.copy(STORED, tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        file[entry][0] = math.nextafter(file[entry][0], math.inf)
    assert bifur.load(path) != bifur.load(STORED)


def test_odd_text_and_an_empty_diagram(tmp_path):
    diagram = sweep({"λ": "1 + λ^2 + p^2"}, name="../a/b $x$", bounds={"λ": (None, 3)})
    diagram.save(tmp_path / "é é.h5")
    assert bifur.load(tmp_path / "é é.h5") == diagram
    assert bifur.load_model(tmp_path / "é é.h5") == diagram.model


def test_plain_h5py_reads_it(crowley_martin, tmp_path):
    crowley_martin.save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["points/value"][0] == pytest.approx(0.03)
        assert file["branches/1/states/S"][:] == pytest.approx(100)
        assert file["model/parameters/K"][()] == 100


def test_a_full_disk_leaves_the_old_file(crowley_martin, tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = shutil.copy(STORED, tmp_path / "run.h5")
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(bifur.BifurError, match="No space"):
        crowley_martin.save(path)
    assert path.read_bytes() == STORED.read_bytes()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "message"),
    [(STORED.read_bytes()[:9000], "truncated"), (b"", "not an HDF5"), (b"a,b", "not an HDF5")],
    ids=["truncated", "empty", "text"],
)
def test_bad_bytes(content, message, tmp_path):
    (tmp_path / "run.h5").write_bytes(content)
    with pytest.raises(bifur.BifurError, match=rf"run\.h5 is {message}"):  # not in the path
        bifur.load(tmp_path / "run.h5")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.pop("format"), "not one that bifur wrote"),
        (lambda file: file.attrs.modify("format_version", 99), "newer"),
        (lambda file: file.pop("points/value"), "damaged"),
        (lambda file: file.update(link=h5py.ExternalLink("other.h5", "/")), "outside the file"),
    ],
)
def test_bad_contents(change, message, tmp_path):
    path = shutil.copy(STORED, tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        change(file)
    with pytest.raises(bifur.BifurError, match=message):
        bifur.load(path)
