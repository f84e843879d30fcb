import collections
import itertools

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import bifur
from bifur.cli import main

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--every", type=int, default=1, metavar="N", help="run the first test of each N in a file"
    )


def pytest_collection_modifyitems(config, items):
    every, counts = config.getoption("every"), collections.defaultdict(itertools.count)
    items[:] = [item for item in items if next(counts[item.path]) % every == 0]


@pytest.fixture(scope="session")
def crowley_martin():
    return bifur.diagram(bifur.load_model("crowley-martin"), "lambda", (0.01, 6))


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and returns (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_info:
            main([str(argument) for argument in arguments])
        return exit_info.value.code, *capsys.readouterr()

    return run
