"""From a scenario file to its jobs. Everything is checked before anything is computed."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bifur.analysis.claims.reading import as_entries, read_claim
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model, parameter_named, shown_in
from bifur.model.readers import model_from_table, model_path, read_model
from bifur.model.toml_file import TomlFile
from bifur.results.settings import Settings
from bifur.scenarios.jobs import DiagramJob, default_name
from bifur.scenarios.schema import DiagramEntry, ScenarioEntry, validated


def read_scenario(file: TomlFile, overrides: Mapping[str, str]) -> list[DiagramJob]:
    with file.locating_errors():
        scenario = _Scenario(validated(ScenarioEntry, file.data), file.path)
        if not scenario.entry.diagrams:
            raise InputError("the scenario has no [[diagrams]]")
        jobs = [
            checks.checked(scenario.diagram, entry, "diagrams", index)
            for index, entry in enumerate(scenario.entry.diagrams)
        ]
    return [_overridden(job, overrides) for job in jobs]


def _overridden(job: DiagramJob, changes: Mapping[str, str]) -> DiagramJob:
    suffix = "".join(f", {name}={value}" for name, value in changes.items())
    return dataclasses.replace(
        job, model=job.model.with_parameters(changes), name=job.name + suffix
    )


class _Scenario:
    def __init__(self, entry: ScenarioEntry, path: Path) -> None:
        self.entry, self.path = entry, path
        self.name = None if entry.name is None else checks.checked(checks.text, entry.name, "name")
        known = [field.name for field in dataclasses.fields(Settings)]
        self.settings = Settings(
            **checks.table("settings", entry.settings, lambda v: v, known, "setting")
        )
        self.model = None if entry.model is None else self._model(entry.model, entry.set)

    def _model(self, source: Any, changes: Mapping[str, Any]) -> Model:
        return _changed(checks.checked(self._load, source, "model"), changes)

    def _load(self, source: Any) -> Model:
        if isinstance(source, Mapping):
            return model_from_table(source, self.name or self.path.stem)
        return read_model(model_path(checks.text(source), self.path.parent))

    def diagram(self, entry: DiagramEntry) -> DiagramJob:
        model = self.model if entry.model is None else self._model(entry.model, self.entry.set)
        if model is None:
            raise InputError('name a model, here or at the top of the file: model = "..."')
        model = _changed(model, entry.set)
        parameter = checks.checked(partial(parameter_named, model), entry.parameter, "parameter")
        for text in [entry.show] if isinstance(entry.show, str) else entry.show or []:
            checks.checked(partial(shown_in, model), text, "show")
        name = entry.name or default_name(model, [parameter], self.entry.set | entry.set)
        return DiagramJob(
            name=checks.checked(checks.text, name, "name"),
            model=model,
            parameter=parameter,
            range=checks.checked(checks.interval, entry.range, "range"),
            cycles=entry.cycles,
            settings=self.settings,
            show=entry.show,
            log=entry.log,
            claims=None if entry.claims is None else self._claims(model, parameter, entry.claims),
            study=self.entry.description,
        )

    def _claims(self, model: Model, parameter: str, given: Any) -> list[dict[str, Any]]:
        claims = []
        for key, claim in as_entries(given):
            own = claim.get("where", {})
            if self.entry.where and isinstance(own, Mapping):
                claim["where"] = {**self.entry.where, **own}
            checks.checked(partial(read_claim, model, parameter), claim, "claims", key)
            claims.append(claim)
        return claims


def _changed(model: Model, changes: Mapping[str, Any]) -> Model:
    for name in changes:
        checks.checked(partial(parameter_named, model), name, "set", name)
    return checks.checked(model.with_parameters, changes, "set")
