"""Where the kernels' machine code comes from, and how Python calls it."""

import json
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest
from helpers import install_without_kernels, python

import bifur
from bifur.kernels import archives, jit, library
from bifur.kernels.building import CompileError, _build_by, build
from bifur.kernels.orbits.metric import inner_product

# The cycles of the Hopf normal form have radius sqrt(p).
CIRCLES = """
import json, sys, bifur
equations = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"}
diagram = bifur.diagram(bifur.Model(equations, {"p": 1}), "p", (-1, 1))
(cycle,) = (solution for solution in diagram.at(0.25) if solution.kind == "cycle")
print(json.dumps([cycle.maximum["x"], "numba" in sys.modules, bifur.__file__]))
"""
BEST = archives.fitting_variants()[0]


def circles(folder):
    """Whether Numba was imported, and what was said, by the installation in this folder."""
    done = python("-c", CIRCLES, folder=folder, BIFUR_CACHE=str(folder / "cache"))
    assert done.returncode == 0, done.stderr
    radius, has_numba, source = json.loads(done.stdout)
    assert radius == pytest.approx(0.5, abs=1e-8) and folder.name in source
    return has_numba, done.stderr.decode()


def archive_for(variant):
    for folder in library.SHIPPED, library.cache_folder():
        if archive := archives.read_archive(folder / variant.file_name):
            return archive
    return build([variant])[0]


@pytest.mark.parametrize(
    "variant", archives.fitting_variants(), ids=lambda variant: variant.processor
)
def test_shipped_kernels_need_no_cache_and_no_numba(variant, tmp_path):
    archive_for(variant).write(install_without_kernels(tmp_path) / variant.file_name)
    assert circles(tmp_path) == (False, "")
    assert not (tmp_path / "cache").exists()


def test_a_cache_that_is_read_only_is_used(tmp_path):
    install_without_kernels(tmp_path)
    archive_for(BEST).write(tmp_path / "cache" / BEST.file_name)
    (tmp_path / "cache").chmod(0o555)
    before = (tmp_path / "cache").stat().st_mtime_ns
    assert circles(tmp_path) == (False, "")
    assert (tmp_path / "cache").stat().st_mtime_ns == before  # for those whom no mode stops


def test_damaged_kernels_are_compiled_once_even_if_numba_has_changed_inside(tmp_path):
    folder = install_without_kernels(tmp_path)
    direct = tmp_path / "bifur/kernels/compiler/direct.py"
    direct.write_text(direct.read_text().replace("import JITCodeLibrary", "import NoSuchClass"))
    naming = "from bifur.kernels import archives; print(archives.fitting_variants()[0].file_name)"
    shipped = folder / python("-c", naming, folder=tmp_path).stdout.decode().strip()
    archive_for(BEST).write(shipped)
    shipped.write_bytes(shipped.read_bytes()[:-2000])
    assert "Compiling bifur's kernels" in circles(tmp_path)[1]
    assert circles(tmp_path)[1] == ""


def test_this_numba_has_the_classes_of_the_quick_path(tmp_path):
    (archive,) = _build_by("direct", [BEST])
    archive.write(install_without_kernels(tmp_path) / BEST.file_name)
    assert circles(tmp_path) == (False, "")


def test_no_damaged_byte_is_loaded(tmp_path):
    whole = archives.Archive({"a": bytes(range(256)), "b": b"code"}, ["sqrt"], "0.1")
    whole.write(path := tmp_path / "kernels.zip")
    data = path.read_bytes()
    assert archives.read_archive(path) == whole
    for place in range(len(data)):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        assert archives.read_archive(path) in (None, whole)


def test_a_compiler_that_fails_says_why(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such python")
    with pytest.raises(CompileError, match="cannot compile bifur's kernels"):
        build([BEST])


@pytest.mark.parametrize(
    ("hidden", "expected"),
    [(None, ["x86-64-v3", "x86-64"]), ("fma", ["x86-64"]), ("avx2", ["x86-64"])],
)
def test_the_variant_follows_the_features_that_a_machine_shows(hidden, expected, monkeypatch):
    monkeypatch.setattr(llvm, "get_process_triple", lambda: "x86_64-unknown-linux-gnu")
    features = dict.fromkeys(archives.all_variants()[0].features, True) | {hidden: False}
    monkeypatch.setattr(llvm, "get_host_cpu_features", lambda: features)
    assert [variant.processor for variant in archives.fitting_variants()] == expected


def test_results_name_the_numba_that_compiled_the_kernels(crowley_martin):
    assert crowley_martin.versions["numba"] == library.stored_archive().numba_version


def test_a_kernel_takes_arrays_of_any_order_and_refuses_the_wrong_shape():
    a, b = np.random.default_rng(0).integers(1, 9, (2, 3, 5, 8))
    scale = np.arange(1, 9)[::2]
    expected = inner_product.__wrapped__(scale, a * 1.0, b * 1.0)
    assert inner_product(scale, np.asfortranarray(a), b.astype(">f8")) == pytest.approx(expected)
    for wrong in (scale, a[0], b), (scale, a * 1j, b), (scale, a):
        with pytest.raises((TypeError, ValueError)):
            inner_product(*wrong)


def test_ordinary_work_copies_no_array_for_a_kernel(crowley_martin, monkeypatch):
    monkeypatch.setattr(jit, "_call_with_copies", lambda code, *_: pytest.fail(code.__name__))
    crowley_martin.at(0.5), crowley_martin.sensitivity("H1"), crowley_martin.verify(1)
    bifur.plane(crowley_martin.model, {"lambda": (0.01, 6), "a": (1, 3)}, cycles=False)
    assert bifur.diagram(crowley_martin.model, "lambda", (0.01, 6)) == crowley_martin
