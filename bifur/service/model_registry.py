"""The models that requests can name: the catalogue, and those that were registered."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from bifur.api.loading import load_model
from bifur.errors import InputError
from bifur.model import names
from bifur.model.model import Model
from bifur.model.readers import catalogue_names, model_from_table
from bifur.reports.export import plain
from bifur.service.faults import Refusal
from bifur.service.index import Index, Row


class Models:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._catalogue: dict[str, Row] = {n: plain(load_model(n)) for n in catalogue_names()}

    def register(self, table: Row) -> Row:
        """Store a model under an id that follows from its content, so twice does no harm."""
        model = hashlib.sha256(json.dumps(table).encode()).hexdigest()[:16]
        self._index.add_model(model, table)
        return self.record(model)

    def _table(self, model: str) -> Row | None:
        return self._catalogue.get(model) or self._index.model(model)

    def record(self, model: str) -> Row:
        if (table := self._table(model)) is None:
            raise Refusal(404, "id", names.unknown(model, self._catalogue, "model"))
        record = {"id": model, "variables": list(table["equations"]), **table}
        if any(isinstance(value, str) for value in table["parameters"].values()):
            record["values"] = self.load(table).parameters
        return record

    def summaries(self) -> list[Row]:
        return [
            {"id": model, "name": table["name"], "description": table["description"]}
            | {"variables": list(table["equations"]), "catalogue": model in self._catalogue}
            for model, table in (self._catalogue | self._index.models()).items()
        ]

    def load(self, source: Any) -> Model:
        """The model for a table or an id. Text is never a path."""
        table = source if isinstance(source, Mapping) else self._table(source)
        if table is None:
            raise InputError(names.unknown(source, self._catalogue, "model"))
        return model_from_table(table, "model")
