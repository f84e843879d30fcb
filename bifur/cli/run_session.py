"""Carrying out the jobs of `bifur run`."""

import dataclasses
import itertools
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bifur.api.basins import Basins
from bifur.api.diagrams import ENGINES, Diagram
from bifur.api.ensembles import Ensemble
from bifur.api.job_results import compared, result_of
from bifur.api.planes import Plane
from bifur.api.simulating import Simulation
from bifur.cli.console import print_report, progress, say, write_text
from bifur.files import make_folder, written_somewhere
from bifur.model import names
from bifur.reports import summary
from bifur.reports.cross_check import cross_check_table, paired
from bifur.reports.document import Document, report_of
from bifur.reports.export import brief, json_text
from bifur.reports.table import printable
from bifur.scenarios.jobs import BasinsJob, Job, PlaneJob

_JSON_KEYS: dict[type, str] = {
    Diagram: "diagrams", Plane: "planes", Basins: "basins", Ensemble: "ensembles",
    Simulation: "simulations",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Options:
    folder: Path
    formats: list[str]
    engine: str = "native"
    cycles: bool = True
    cross_check: bool = False
    check: bool = False
    verify: bool = False
    report: Path | None = None
    as_json: bool


def figure_formats(given: list[str]) -> list[str]:
    kinds = (kind.lower() for text in given for kind in text.split(","))
    known = [names.resolve(kind, ("png", "pdf", "svg", "none"), "format") for kind in kinds]
    return [kind for kind in dict.fromkeys(known) if kind != "none"]


def json_key(result: object) -> str:
    """The name of the list that holds such results in the output of `--json`."""
    return _JSON_KEYS[type(result)]


class Run:
    def __init__(self, options: Options) -> None:
        self.options, self.formats = options, figure_formats(options.formats)
        self.engine = names.resolve(options.engine, ENGINES, "engine")
        self.results: dict[str, list[dict[str, Any]]] = {"diagrams": []}
        self.document = Document(options.report) if options.report else None
        self.succeeded = True
        self._stems: set[str] = set()

    def carry_out(self, jobs: list[Job]) -> bool:
        make_folder(self.options.folder)
        try:
            for number, job in enumerate(jobs, start=1):
                if len(jobs) > 1 and (self.options.as_json or not sys.stdout.isatty()):
                    say(f"[{number}/{len(jobs)}] {job.name}")
                self._run(job if self.options.cycles else dataclasses.replace(job, cycles=False))
        finally:
            if self.options.as_json and any(self.results.values()):
                print(json_text(self.results), end="")
        if self.document:
            write = partial(write_text, text=self.document.text())
            say(f"Wrote {written_somewhere(self.document.path, write)}")
        return self.succeeded

    def _new_stem(self, name: str) -> str:
        """A file's stem that is unique within this run, also where file names ignore case."""
        first = names.file_stem(name)
        stems = itertools.chain([first], (f"{first}-{n}" for n in itertools.count(2)))
        stem = next(stem for stem in stems if stem.casefold() not in self._stems)
        self._stems.add(stem.casefold())
        return stem

    def _result(self, job: Job) -> Diagram | Plane | Basins:
        if isinstance(job, PlaneJob) and (self.engine != "native" or self.options.cross_check):
            say(f"{job.name}: planes are computed by the native engine only.")
        result = result_of(job, self.engine)
        if self.options.verify and isinstance(result, Diagram):
            verification = result.verify()
            say(repr(verification))
            return verification.diagram
        return result

    def _run(self, job: Job) -> None:
        with progress(job.name):
            result = compared(self._result(job), job.claims)
        if self.options.check and result.comparison is not None:
            self.succeeded &= result.comparison.passed
        self.succeeded &= result.complete
        if not self.options.as_json:
            print_report(summary.heading(result), *report_of(result))
        elif not result.complete:
            say(f"{job.name} is incomplete. {' '.join(result.remarks)}")
        entry: dict[str, Any] = brief(result) | {"file": None, "figures": []}
        self.results.setdefault(json_key(result), []).append(entry)
        files = self._write(job, result, entry)
        if self.options.cross_check and isinstance(result, Diagram):
            entry["cross_check"] = self._cross_check(job, result)
        if not self.options.as_json:
            print(printable(f"Wrote {', '.join(map(str, files))}\n"), flush=True)

    def _write(
        self, job: Job, result: Diagram | Plane | Basins, entry: dict[str, Any]
    ) -> list[Path]:
        stem, folder = self._new_stem(job.name), self.options.folder
        file = written_somewhere(folder / f"{stem}.h5", result.save)
        entry["file"] = str(file)
        options: dict[str, Any] = (
            {"shaded": job.shaded} if isinstance(job, BasinsJob) else {"log": job.log}
        )
        draw: Any = partial(result.plot, **options)
        figures = [
            written_somewhere(folder / f"{stem}.{kind}", lambda to: draw(job.show, file=to))
            for kind in self.formats
        ]
        entry["figures"] = list(map(str, figures))
        if self.document:
            self.document.add(job.study, result, figures)
        return [file, *figures]

    def _cross_check(self, job: Job, result: Diagram) -> Any:
        with progress(job.name):
            native, other = (result if e == self.engine else result_of(job, e) for e in ENGINES)
        assert isinstance(native, Diagram) and isinstance(other, Diagram)
        pairs = paired(native, other)
        self.succeeded &= all(pair.agrees for pair in pairs) and other.complete
        if not self.options.as_json:
            remarks = [t for t in other.remarks if not other.complete and t not in result.remarks]
            print_report("", [cross_check_table(pairs)], remarks)
        return pairs
