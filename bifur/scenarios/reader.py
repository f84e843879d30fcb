"""From a scenario file to its jobs. Everything is checked before anything is computed."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.readers import model_from_table, model_path, read_model
from bifur.model.specification import parameter_named, shown_in, two_ranges
from bifur.model.toml_file import TomlFile
from bifur.results.settings import Settings
from bifur.scenarios.jobs import BasinsJob, DiagramJob, Job, PlaneJob, default_name
from bifur.scenarios.schema import BoxEntry, JobEntry, ModelEntry, ScenarioEntry, validated
from bifur.studies.basins.request import StartBox, checked_box
from bifur.studies.claims.reading import as_entries, read_claim


def read_scenario(file: TomlFile, overrides: Mapping[str, str]) -> list[Job]:
    with file.locating_errors():
        whole = validated(ScenarioEntry, file.data)
        scenario = Scenario(whole, partial(_load, file.path, whole.name))
        jobs: list[Job] = [
            checks.checked(read, entry, title, index)
            for title, read in (
                ("diagrams", scenario.diagram),
                ("planes", scenario.plane),
                ("basins", scenario.basins),
            )
            for index, entry in enumerate(getattr(scenario.entry, title))
        ]
        if not jobs:
            raise InputError("the scenario has no [[diagrams]], [[planes]] or [[basins]]")
    return [_overridden(job, overrides) for job in jobs]


def _overridden(job: Job, changes: Mapping[str, str]) -> Job:
    suffix = "".join(f", {name}={value}" for name, value in changes.items())
    return dataclasses.replace(
        job, model=job.model.with_parameters(changes), name=job.name + suffix
    )


def _load(path: Path, name: str | None, source: Any) -> Model:
    if isinstance(source, Mapping):
        return model_from_table(source, name or path.stem)
    return read_model(model_path(checks.text(source), path.parent))


class Scenario:
    """Turns entries into jobs. `load` finds the model that an entry names or holds."""

    def __init__(self, entry: ScenarioEntry, load: Callable[[Any], Model]) -> None:
        self.entry, self._load = entry, load
        checks.checked(checks.text, entry.name or "", "name")
        known = [field.name for field in dataclasses.fields(Settings)]
        self.settings = Settings(
            **checks.table("settings", entry.settings, lambda v: v, known, "setting")
        )
        self.model = None if entry.model is None else self._model(entry.model, entry.set)

    def _model(self, source: Any, changes: Mapping[str, Any]) -> Model:
        return _changed(checks.checked(self._load, source, "model"), changes)

    def _model_of(self, entry: ModelEntry) -> Model:
        model = self.model if entry.model is None else self._model(entry.model, self.entry.set)
        if model is None:
            raise InputError('name a model, here or at the top of the file: model = "..."')
        return _changed(model, entry.set)

    def _common(
        self, entry: JobEntry, model: Model, parameters: list[str], check: Callable[[Any], Any]
    ) -> dict[str, Any]:
        name = entry.name or default_name(model, parameters, self.entry.set | entry.set)
        claims = []
        for key, claim in as_entries([] if entry.claims is None else entry.claims):
            if self.entry.where and isinstance(own := claim.get("where", {}), Mapping):
                claim["where"] = {**self.entry.where, **own}
            checks.checked(check, claim, "claims", key)
            claims.append(claim)
        return {
            "name": checks.checked(checks.text, name, "name"), "model": model, "claims": claims,
            "cycles": entry.cycles, "settings": self.settings, "log": entry.log,
            "study": self.entry.description,
        }  # fmt: skip

    def diagram(self, entry: Any) -> Job:
        model = self._model_of(entry)
        parameter = checks.checked(partial(parameter_named, model), entry.parameter, "parameter")
        for text in [entry.show] if isinstance(entry.show, str) else entry.show or []:
            checks.checked(partial(shown_in, model), text, "show")
        common = self._common(entry, model, [parameter], partial(read_claim, model, parameter))
        span = checks.checked(checks.interval, entry.range, "range")
        box = entry.basins and checks.checked(partial(_box, model), entry.basins, "basins")
        return DiagramJob(parameter=parameter, range=span, show=entry.show, basins=box, **common)

    def plane(self, entry: Any) -> Job:
        from bifur.studies.claims.plane_claims import read_plane_claim

        model = self._model_of(entry)
        ranges = checks.checked(partial(two_ranges, model), entry.ranges, "ranges")
        common = self._common(
            entry, model, list(ranges), partial(read_plane_claim, model, tuple(ranges))
        )
        return PlaneJob(ranges=ranges, names=self.entry.names, show=entry.show, **common)

    def basins(self, entry: Any) -> Job:
        model = self._model_of(entry)
        name = entry.name or default_name(model, ["basins"], self.entry.set | entry.set)
        return BasinsJob(
            name=checks.checked(checks.text, name, "name"), model=model, box=_box(model, entry),
            settings=self.settings, show=entry.show, study=self.entry.description,
        )  # fmt: skip


def _box(model: Model, entry: BoxEntry) -> StartBox:
    return checked_box(model, entry.ranges, entry.start, entry.samples)


def _changed(model: Model, changes: Mapping[str, Any]) -> Model:
    for name in changes:
        checks.checked(partial(parameter_named, model), name, "set", name)
    return checks.checked(model.with_parameters, changes, "set")
