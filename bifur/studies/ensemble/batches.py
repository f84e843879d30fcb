"""What a worker does: the diagrams of some samples, as rows."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.dynamics import dynamics_named
from bifur.errors import BifurError
from bifur.results.diagram_record import Branch, DiagramRecord, SpecialPoint, nontrivial_multipliers
from bifur.results.ensemble_record import TABLES, EnsembleJob
from bifur.results.identity import Family, numbered
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.whole_diagram import compute_diagram
from bifur.tolerances import ROUNDING
from bifur.version import exact_version

Rows = dict[str, list[tuple[Any, ...]]]


class Batch(NamedTuple):
    """The results of some samples.

    `is_final` is False if the machinery failed a sample, so that another try may succeed.
    """

    rows: Rows
    is_final: bool = True

    def joined(self, other: "Batch") -> "Batch":
        rows = {title: self.rows[title] + other.rows[title] for title in TABLES}
        return Batch(rows, self.is_final and other.is_final)


def failed_rows(samples: Iterable[int], message: str) -> Rows:
    return {"outcomes": [(k, "failed", message) for k in samples], "points": [], "regimes": []}


def compute_batch(
    job: EnsembleJob, first: int, columns: Mapping[str, Floats], version: str
) -> Batch:
    if version != exact_version():
        raise BifurError(
            f"a worker runs bifur {exact_version()}, and this process {version}; install the "
            "same one on every machine"
        )
    batch = Batch(failed_rows((), ""))
    for sample, values in enumerate(zip(*columns.values(), strict=True), start=first):
        try:
            model = job.model.with_parameters(dict(zip(columns, values, strict=True)))
            diagram = compute_diagram(
                model,
                job.parameter,
                job.range,
                job.name,
                job.settings,
                "native",
                job.has_cycles,
                allowance=Allowance(),
            )
            new = Batch(_rows_of(sample, diagram))
        except BifurError as error:
            new = Batch(failed_rows([sample], str(error)))
        except Exception as error:  # one odd sample must not cost thousands of others
            logging.getLogger("bifur.results").exception("Sample %d met a fault in bifur.", sample)
            new = Batch(failed_rows([sample], f"a fault in bifur: {error!r}"), is_final=False)
        batch = batch.joined(new)
    return batch


def _rows_of(sample: int, diagram: DiagramRecord) -> Rows:
    seen = Counter[str]()
    families = {branch.name: branch.identity.family for branch in diagram.branches}
    points = [
        (sample, numbered(_threshold_name(diagram, families, point), seen), point.kind, point.value)
        for point in diagram.points
    ]
    regimes = [
        (
            sample,
            " or ".join(sorted(a.identity.family.name for a in r.attractors)) or r.description,
            r.low,
            r.high,
        )
        for r in diagram.regimes
    ]
    outcome = ("done", "") if diagram.complete else ("incomplete", " ".join(diagram.remarks))
    return {"outcomes": [(sample, *outcome)], "points": points, "regimes": regimes}


def _threshold_name(
    diagram: DiagramRecord, families: Mapping[str, Family], point: SpecialPoint
) -> str:
    """Labels shift when a point leaves the range. Its branch and its direction do not."""
    if point.saddles:
        names = dict.fromkeys(families[name].name for name in point.branches)
        return f"{point.kind} of {' / '.join(names)}"
    branch = next(branch for branch in diagram.branches if branch.name == point.branches[0])
    k = int(np.argmin(np.abs(branch.values - point.value)))
    sides = [max(k - 1, 0), min(k + 1, len(branch.values) - 1)]
    if point.kind in ("saddle-node", "cycle-fold"):
        way = "upper" if branch.values[sides].sum() < 2 * point.value else "lower"
    else:
        way = _change_of_stability(branch, sides)
    others = (families[name] for name in point.branches[1:2] if families[name].kind != "cycle")
    branches = " / ".join(dict.fromkeys(each.name for each in (families[branch.name], *others)))
    return f"{way} {'Hopf' if point.kind == 'hopf' else point.kind} of {branches}"


def _change_of_stability(branch: Branch, sides: list[int]) -> str:
    """What happens between these two points of a branch, as the parameter rises."""
    if branch.kind == "cycle":
        growths = np.abs(nontrivial_multipliers(branch)[sides]) - 1
    else:
        growths = dynamics_named(branch.dynamics).growth(branch.eigenvalues[sides]) - ROUNDING
    before, after = (growths > 0).sum(axis=1)
    if before == after and not (np.isfinite(growths) & (growths <= 0)).any():
        return "further"  # all the roots that are kept are unstable
    is_worse = (after - before) * np.diff(branch.values[sides])[0] > 0
    return "destabilising" if is_worse else "stabilising"
