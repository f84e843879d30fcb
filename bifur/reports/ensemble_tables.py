"""An ensemble as tables."""

from typing import Any

import numpy as np

from bifur.model import names
from bifur.reports.table import Table
from bifur.results.ensemble_record import EnsembleRecord

_QUANTILES = {"2.5%": 0.025, "25%": 0.25, "median": 0.5, "75%": 0.75, "97.5%": 0.975}


def ensemble_heading(ensemble: EnsembleRecord) -> str:
    (low, high), sampled = ensemble.range, ", ".join(ensemble.samples)
    span = f"{ensemble.parameter} from {low:.10g} to {high:.10g}"
    return f"{ensemble.name}: {span}, for {len(ensemble)} samples of {sampled}"


def distributions(ensemble: EnsembleRecord) -> list[dict[str, Any]]:
    """The statistics of each threshold, over the samples that have it in the range."""
    computed = int((ensemble.tables["outcomes"]["status"] != "failed").sum())
    result = []
    for name, column in ensemble.thresholds.items():
        values = column[~np.isnan(column)]
        moments = {"mean": values.mean(), "sd": values.std()}
        quantiles = {key: float(np.quantile(values, q)) for key, q in _QUANTILES.items()}
        result.append({"name": name, "share": len(values) / computed, **moments, **quantiles})
    return result


def ensemble_tables(ensemble: EnsembleRecord) -> list[Table]:
    shown = ("2.5%", "median", "97.5%", "mean", "sd")
    rows = [
        (d["name"], f"{d['share']:.1%}", *(f"{d[key]:.5g}" for key in shown))
        for d in distributions(ensemble)
    ]
    regimes = [(name, f"{share:.1%}") for name, share in ensemble.regimes.items()]
    return [
        Table(("threshold", "occurs", *shown), rows, "Thresholds"),
        Table(("attractors", "occurs"), regimes, "Regimes"),
    ]


def ensemble_table(ensemble: EnsembleRecord, name: str) -> Table:
    name = names.resolve(name, ("samples", "points", "regimes"), "table")
    columns = ensemble.tables["outcomes" if name == "samples" else name]
    if name == "samples":
        own = {
            f"model.{key}" if key in columns else key: values
            for key, values in ensemble.samples.items()
        }
        taken = {*columns, *own, *ensemble.thresholds}
        own |= {
            f"label.{key}" if key in taken else key: np.array(texts, dtype=object)
            for key, texts in ensemble.labels.items()
        }
        columns = {"sample": columns["sample"], **own, **ensemble.thresholds, **columns}
    return Table(
        list(columns), list(zip(*(values.tolist() for values in columns.values()), strict=True))
    )


def ensemble_brief(ensemble: EnsembleRecord) -> dict[str, Any]:
    entries = {
        name: getattr(ensemble, name)
        for name in ("name", "parameter", "range", "complete", "regimes", "remarks")
    }
    return entries | {
        "count": len(ensemble),
        "failed": len(ensemble.failures),
        "thresholds": distributions(ensemble),
    }
