"""Carrying out the jobs of `bifur run`."""

import dataclasses
import itertools
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bifur.api.comparing import compare
from bifur.api.diagrams import ENGINES, Diagram, diagram
from bifur.api.planes import Plane, plane
from bifur.cli.console import print_report, progress, say, write_text
from bifur.files import make_folder
from bifur.model import names
from bifur.reports import summary
from bifur.reports.cross_check import cross_check_table, paired
from bifur.reports.document import Document, report_of
from bifur.reports.export import brief, json_text
from bifur.reports.table import printable
from bifur.scenarios.jobs import DiagramJob, Job, PlaneJob


@dataclass(frozen=True, kw_only=True)
class Options:
    folder: Path
    formats: list[str]
    engine: str
    cycles: bool
    cross_check: bool
    check: bool
    verify: bool
    report: Path | None
    as_json: bool


def figure_formats(given: list[str]) -> list[str]:
    kinds = (kind.lower() for text in given for kind in text.split(","))
    known = [names.resolve(kind, ("png", "pdf", "svg", "none"), "format") for kind in kinds]
    return [kind for kind in dict.fromkeys(known) if kind != "none"]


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
        for number, job in enumerate(jobs, start=1):
            if len(jobs) > 1 and (self.options.as_json or not sys.stdout.isatty()):
                say(f"[{number}/{len(jobs)}] {job.name}")
            self._run(job)
        if self.document:
            write_text(self.document.path, self.document.text())
            say(f"Wrote {self.document.path}")
        if self.options.as_json:
            print(json_text(self.results), end="")
        return self.succeeded

    def _new_stem(self, name: str) -> str:
        """Unique within this run, also where file names ignore case."""
        first = names.file_stem(name)
        stems = itertools.chain([first], (f"{first}-{n}" for n in itertools.count(2)))
        stem = next(stem for stem in stems if stem.casefold() not in self._stems)
        self._stems.add(stem.casefold())
        return stem

    def _compute(self, job: DiagramJob, engine: str) -> Diagram:
        return diagram(
            job.model, job.parameter, job.range, cycles=self.options.cycles and job.cycles,
            engine=engine, name=job.name, settings=job.settings,
        )  # fmt: skip

    def _result(self, job: Job) -> Diagram | Plane:
        if isinstance(job, PlaneJob):
            if self.engine != "native" or self.options.cross_check:
                say(f"{job.name}: planes are computed by the native engine only.")
            cycles = self.options.cycles and job.cycles
            return plane(
                job.model,
                job.ranges,
                cycles=cycles,
                name=job.name,
                names=job.names,
                settings=job.settings,
            )
        assert isinstance(job, DiagramJob)
        result = self._compute(job, self.engine)
        if self.options.verify:
            verification = result.verify()
            say(repr(verification))
            return verification.diagram
        return result

    def _run(self, job: Job) -> None:
        stem = self._new_stem(job.name)
        file, *figures = (self.options.folder / f"{stem}.{kind}" for kind in ("h5", *self.formats))
        with progress(job.name):
            result = self._result(job)
            if job.claims:
                comparison = compare(result, job.claims)
                result = dataclasses.replace(result, comparison=comparison)
                self.succeeded &= comparison.passed or not self.options.check
            result.save(file)
            for figure in figures:
                draw = (
                    partial(result.plot, job.show) if isinstance(result, Diagram) else result.plot
                )
                draw(log=job.log, file=figure)
            entry = brief(result) | {"file": str(file), "figures": list(map(str, figures))}
            tables, remarks = report_of(result)
            if (
                self.options.cross_check
                and isinstance(job, DiagramJob)
                and isinstance(result, Diagram)
            ):
                native, other = (
                    result if e == self.engine else self._compute(job, e) for e in ENGINES
                )
                entry["cross_check"] = pairs = paired(native, other)
                tables.append(cross_check_table(pairs))
                remarks += [t for t in other.remarks if not other.complete and t not in remarks]
                self.succeeded &= all(pair.agrees for pair in pairs) and other.complete
        self.succeeded &= result.complete
        self.results.setdefault("planes" if isinstance(result, Plane) else "diagrams", []).append(
            entry
        )
        if self.document:
            self.document.add(job.study, result, figures)
        if not self.options.as_json:
            print_report(summary.heading(result), tables, remarks)
            print(printable(f"Wrote {', '.join(map(str, [file, *figures]))}\n"), flush=True)
        elif not result.complete:
            say(f"{job.name} is incomplete. {' '.join(result.remarks)}")
