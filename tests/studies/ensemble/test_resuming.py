"""No work is lost, and none is mixed, when the machinery fails."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor

import pandas
import pytest
from helpers import FAULTS

import bifur
from bifur import version

MODEL = bifur.Model({"x": "x*(p - a*K - x)"}, {"p": 1, "a": 1, "K": 0.01}, nonnegative=True)


class KilledWorker(Exception):
    """Dask's."""


class Inline:
    def __init__(self, dies=lambda samples: False):
        self.dies, self.computed = dies, []

    def submit(self, work, job, first, columns, *rest):
        future, samples = Future(), range(first, first + len(columns["a"]))
        if self.dies(samples):
            future.set_exception(KilledWorker())
        else:
            self.computed += samples
            future.set_result(work(job, first, columns, *rest))
        return future


def run(executor, file=None, samples=None):
    samples = {"a": range(1, 41)} if samples is None else samples
    return bifur.ensemble(MODEL, "p", (0, 9), samples, executor, file=file)


@pytest.mark.parametrize(
    "dies, again", [(lambda s: True, range(40)), (lambda s: 7 in s, range(6, 8))]
)
def test_what_died_is_tried_again(dies, again, tmp_path):
    assert not run(Inline(dies), tmp_path / "e.h5").complete
    assert run(healthy := Inline(), tmp_path / "e.h5") == run(Inline())
    assert healthy.computed == list(again)
    assert [path.name for path in tmp_path.iterdir()] == ["e.h5"]
    assert run(idle := Inline(), tmp_path / "e.h5").complete and not idle.computed


def test_versions_are_not_mixed(tmp_path, monkeypatch, caplog):
    run(Inline(lambda samples: 7 in samples), tmp_path / "e.h5")
    monkeypatch.setattr(version, "__version__", "99")
    assert run(healthy := Inline(), tmp_path / "e.h5").complete
    assert len(healthy.computed) == 40 and "Another version" in caplog.text
    with pytest.raises(bifur.BifurError, match="a worker runs bifur"):
        bifur.ensemble(MODEL, "p", (0, 9), {"a": [1]}, workers=1)


def test_workers_that_join_late_get_work():
    everyone = threading.Barrier(16, timeout=60)

    class Cluster(ThreadPoolExecutor):
        looks = 0

        def get_executor(self, pure):
            return type("Executor", (), {"submit": self.when_all_are_busy})

        def when_all_are_busy(self, work, *arguments):
            return self.submit(lambda: (everyone.wait(), work(*arguments))[1])

        def nthreads(self):
            self.looks += 1
            return {"worker": 16 if self.looks > 1 else 0}

    with Cluster(16) as cluster:
        assert run(cluster, samples={"a": range(1, 17)}).complete


def test_text_is_carried_along_as_a_label(tmp_path):
    result = run(Inline(), tmp_path / "e.h5", FAULTS / "samples_text_column.csv")
    assert bifur.load(tmp_path / "e.h5").labels == {"source": ["field", "lab"]}
    assert list(result.to_dataframe()["source"]) == ["field", "lab"]
    assert result.tables["points"]["value"].size == 0  # a*K is beyond the range
    (tmp_path / "s.csv").write_text('a,site,blank\n1,"two\nlines",\n2,5" pot,')
    labels = run(Inline(), samples=tmp_path / "s.csv").labels
    assert labels == {"site": ["two\nlines", '5" pot'], "blank": ["", ""]}
    odd = run(Inline(), samples={"A": [1, 2], "k": [1, 2], "../x": ["=1", "b"]})
    assert odd.tables["points"]["value"] == pytest.approx([1, 4])
    assert odd.labels == {"../x": ["=1", "b"]}


def test_a_total_is_no_sample():
    model = bifur.Model({"x": "p - m*x - e"}, {"p": 1, "m": 1, "e": 1})
    with pytest.raises(bifur.BifurError, match="row 4, 'Total', sums up"):
        bifur.ensemble(model, "p", (0, 1), samples=FAULTS / "samples_total_row.csv")


@pytest.mark.parametrize(
    ("names", "refused"),
    [
        (["A", "B", "C", "MEAN:"], "MEAN:"),
        (["A", "B", "Average (n = 2)", "SD"], "Average"),
        (["Grand total", "A", "B", "C"], "Grand total"),
        (["A", "B", "C", "Summe"], "Summe"),
        (["low", "mean", "high", "Total Creek"], None),
        (["min", "mean", "median", "max"], None),
        (["ND", "NE", "Summer", "SD"], None),
    ],
)
@pytest.mark.parametrize("form", ["column", "index", "pandas"])
def test_rows_of_statistics_are_refused_by_name(names, refused, form, tmp_path):
    samples = tmp_path / "s.csv"
    lines = [f"{name},{k + 1}" for k, name in enumerate(names)]
    samples.write_text("\n".join(["site,a" if form == "column" else ",a", *lines]))
    if form == "pandas":
        samples = pandas.read_csv(samples, index_col=0)
    if refused:
        with pytest.raises(bifur.BifurError, match=refused):
            run(Inline(), samples=samples)
    else:
        assert len(run(Inline(), samples=samples)) == 4


def test_a_sum_without_a_name_gets_a_warning(caplog):
    run(Inline(), samples={"a": [1, 2, 3]})
    assert "sum" not in caplog.text
    assert len(run(Inline(), samples={"a": [1, 2, 4, 7]})) == 4
    assert "sum of the others" in caplog.text


@pytest.mark.parametrize(
    "text, cause", [("a,Kk\n1,2\n1,3\n1,NA", "expected a number"), ("a,Kk\n1,2", "mean 'K'")]
)
def test_a_misspelt_parameter_is_no_label(text, cause, tmp_path):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(bifur.BifurError, match=cause):
        run(Inline(), samples=tmp_path / "s.csv")
