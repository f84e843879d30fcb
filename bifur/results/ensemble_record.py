"""Diagrams of many samples of the parameters, reduced to their points and regimes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.model.model import Model
from bifur.results.record import Record
from bifur.results.settings import Settings

Columns = dict[str, Any]  # arrays of one length
# The columns of each table, and which of them are text.
TABLES = {
    "outcomes": ("sample", "status", "message"),
    "points": ("sample", "name", "kind", "value"),
    "regimes": ("sample", "name", "low", "high"),
}
TEXTS = ("status", "message", "name", "kind")
TYPES = {"sample": np.int64, "value": float, "low": float, "high": float}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnsembleJob(Record):
    model: Model
    parameter: str
    range: tuple[float, float]
    name: str
    has_cycles: bool
    settings: Settings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnsembleRecord(EnsembleJob):
    """The diagrams of many samples, as tables.

    `tables` has "outcomes", "points" and "regimes", each with a column "sample". `labels` has the
    columns of text that came with the samples.
    """

    samples: dict[str, Floats]
    tables: dict[str, Columns]
    versions: dict[str, str] = field(compare=False)
    labels: dict[str, list[str]] = field(default_factory=dict)
    comparison = None

    def __len__(self) -> int:
        return len(self.tables["outcomes"]["sample"])

    @property
    def failures(self) -> dict[int, str]:
        """Why each sample failed, or is incomplete."""
        outcomes = self.tables["outcomes"]
        return {
            int(k): outcomes["message"][k] for k in np.flatnonzero(outcomes["status"] != "done")
        }

    @property
    def complete(self) -> bool:
        """Whether no sample failed or is incomplete."""
        return not self.failures

    @property
    def remarks(self) -> list[str]:
        """The first failures, and anything else to know."""
        failures = self.failures
        notes = [f"Sample {k}: {text}" for k, text in list(failures.items())[:3]]
        if failures:
            notes.append(f"In all, {len(failures)} samples failed or are incomplete.")
        if (self.tables["points"]["kind"] == "hopf").any() and not self.has_cycles:
            notes.append("Cycles were not computed.")
        return notes

    @property
    def thresholds(self) -> dict[str, Floats]:
        """Each threshold's value in every sample, or NaN where it is absent; by rising median."""
        points, result = self.tables["points"], {}
        for name in dict.fromkeys(points["name"]):
            rows, result[name] = points["name"] == name, np.full(len(self), np.nan)
            result[name][points["sample"][rows]] = points["value"][rows]
        return dict(sorted(result.items(), key=lambda entry: float(np.nanmedian(entry[1]))))

    @property
    def regimes(self) -> dict[str, float]:
        """The share of the computed samples in which each regime occurs."""
        table = self.tables["regimes"]
        total = len(np.unique(table["sample"]))
        counts = {
            n: len(np.unique(table["sample"][table["name"] == n]))
            for n in dict.fromkeys(table["name"])
        }
        return {name: count / total for name, count in counts.items()}
