import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bifur
from bifur.model.specification import equation_trees, evaluate_in
from bifur.model.toml_file import TomlFile
from bifur.scenarios.jobs import DiagramJob, PlaneJob
from bifur.scenarios.reader import read_scenario

ROOT = Path(__file__).parent.parent
PAPERS = json.loads((ROOT / "data/papers.json").read_text())
HARD_CASES = json.loads((ROOT / "data/hard-cases.json").read_text())
FAULTY, RANDOM, DYNAMICS = (
    json.loads((ROOT / f"data/{name}.json").read_text())
    for name in ("faults", "random-models", "dynamics")
)
FORMAT_1 = ROOT / "tests/files/format-1"
FAULTS = ROOT / "tests/files/faults"
FUZZ_EXAMPLES = int(os.environ.get("BIFUR_FUZZ_EXAMPLES", "300"))
SCENARIO_JOBS = [
    job
    for file in sorted((ROOT / "scenarios").glob("*.toml"))
    for job in read_scenario(TomlFile(file), {})
]
DIAGRAM_JOBS = [job for job in SCENARIO_JOBS if isinstance(job, DiagramJob)]
PLANE_JOBS = {job.model.name: job for job in SCENARIO_JOBS if isinstance(job, PlaneJob)}


def python(*arguments, folder, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder, env=os.environ | environment, capture_output=True, check=False,
    )  # fmt: skip


def install_without_kernels(folder):
    """A copy of bifur, which a Python in that folder imports. Returns where kernels would ship."""
    ignored = shutil.ignore_patterns("shipped", "__pycache__")
    shutil.copytree(Path(bifur.__file__).parent, folder / "bifur", ignore=ignored)
    return folder / "bifur/kernels/shipped"


def loaded(folder, name, content, **options):
    """The model in a new file with this name, which holds this text or these bytes."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bifur.load_model(path, **options)


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def case_named(name):
    return next(case for case in PAPERS + HARD_CASES + FAULTY + RANDOM if case["name"] == name)


def model_of(case):
    return bifur.Model(
        case["equations"],
        case["parameters"],
        nonnegative=case["nonnegative"],
        initial=case.get("initial"),
        definitions=case.get("definitions"),
        discrete=case.get("discrete", False),
    )


def diagram_of(case, **options):
    return bifur.diagram(model_of(case), case["parameter"], case["range"], **options)


def sweep(equations, span=(-1, 1), *, cycles=False, settings=None, **options):
    """The diagram of equations whose one parameter is p."""
    model = bifur.Model(equations, {"p": 0.5}, **options)
    return bifur.diagram(model, "p", span, cycles=cycles, settings=settings)


@functools.cache
def scenario_plane(name):
    job = PLANE_JOBS[name]
    return bifur.plane(job.model, job.ranges, cycles=job.cycles)


def cycles_of(diagram):
    return [branch for branch in diagram.branches if branch.kind == "cycle"]


def listed_points(case, factor=1.0):
    return [(point["kind"], point["value"] * factor) for point in case["points"]]


def rates(model, state):
    """The right-hand sides, evaluated without the compiler."""
    return [float(evaluate_in(model, tree, state)) for tree in equation_trees(model).values()]


def assert_points(diagram, expected, tolerance=1e-9):
    """`expected` lists (kind, value) by rising value. Only a zero has an absolute tolerance."""
    assert [point.kind for point in diagram.points] == [kind for kind, _ in expected]
    values = [point.value for point in diagram.points]
    assert values == [
        pytest.approx(value, rel=tolerance, abs=0 if value else 1e-13) for _, value in expected
    ]


R = "(x^2 + y^2)"


def rotating(growth, turning="1", **more):
    return {"x": f"x*({growth}) - y*({turning})", "y": f"y*({growth}) + x*({turning})", **more}


def cycle_at(diagram, value):
    (cycle,) = (s for s in diagram.at(value) if s.kind == "cycle" and s.stable)
    return cycle


def assert_includes(diagram, case):
    for listed in case["includes"]:
        value = pytest.approx(listed["value"], rel=listed["tolerance"])
        assert any(
            p.kind in listed["kind"].split("|") and p.value == value for p in diagram.points
        ), listed
