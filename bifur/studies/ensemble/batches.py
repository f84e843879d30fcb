"""What a worker does: the diagrams of some samples, as rows."""

import logging
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.errors import BifurError
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.results.ensemble_record import TABLES, EnsembleJob
from bifur.studies.diagram.whole_diagram import compute_diagram

Rows = dict[str, list[tuple[Any, ...]]]


def failed_rows(sample: int, message: str) -> Rows:
    return {"outcomes": [(sample, "failed", message)], "points": [], "regimes": []}


def compute_batch(job: EnsembleJob, first: int, columns: Mapping[str, Floats]) -> Rows:
    rows: Rows = {title: [] for title in TABLES}
    for sample, values in enumerate(zip(*columns.values(), strict=True), start=first):
        try:
            model = job.model.with_parameters(dict(zip(columns, values, strict=True)))
            diagram = compute_diagram(
                model, job.parameter, job.range, job.name, job.settings, "native", job.has_cycles
            )
            new = _rows_of(sample, diagram)
        except BifurError as error:
            new = failed_rows(sample, str(error))
        except Exception as error:  # one odd sample must not cost thousands of others
            logging.getLogger("bifur.results").exception("Sample %d met a fault in bifur.", sample)
            new = failed_rows(sample, f"a fault in bifur: {error!r}")
        for title in TABLES:
            rows[title] += new[title]
    return rows


def _unnumbered(name: str) -> str:
    return re.sub(r" \(\d+\)$", "", name)


def _rows_of(sample: int, diagram: DiagramRecord) -> Rows:
    seen: Counter[str] = Counter()
    points = []
    for point in diagram.points:
        seen[name := _threshold_name(diagram, point)] += 1
        points.append(
            (sample, f"{name} ({seen[name]})" if seen[name] > 1 else name, point.kind, point.value)
        )
    regimes = [
        (
            sample,
            " or ".join(sorted(_unnumbered(a.name) for a in r.attractors)) or r.description,
            r.low,
            r.high,
        )
        for r in diagram.regimes
    ]
    outcome = ("done", "") if diagram.complete else ("incomplete", " ".join(diagram.remarks))
    return {"outcomes": [(sample, *outcome)], "points": points, "regimes": regimes}


def _threshold_name(diagram: DiagramRecord, point: SpecialPoint) -> str:
    """Labels shift when a point leaves the range. Its branch and its direction do not."""
    branch = next(branch for branch in diagram.branches if branch.name == point.branches[0])
    k = int(np.argmin(np.abs(branch.values - point.value)))
    sides = [max(k - 1, 0), min(k + 1, len(branch.values) - 1)]
    if point.kind in ("saddle-node", "cycle-fold"):
        way = "upper" if branch.values[sides].sum() < 2 * point.value else "lower"
    else:
        values = branch.eigenvalues[sides]
        before, after = (
            np.abs(values[:, 1:]) > 1 if branch.kind == "cycle" else values.real > 1e-13
        ).sum(axis=1)
        way = (
            "destabilising"
            if (after - before) * np.diff(branch.values[sides])[0] > 0
            else "stabilising"
        )
    others = (_unnumbered(name) for name in point.branches[1:2] if "cycle" not in name)
    branches = " / ".join(dict.fromkeys([_unnumbered(branch.name), *others]))
    return f"{way} {point.kind.replace('hopf', 'Hopf')} of {branches}"
