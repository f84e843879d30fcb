"""Basins, their shares along a diagram, and persistence, as tables."""

from typing import Any

import numpy as np

from bifur.model import names
from bifur.reports.table import Table
from bifur.results.basin_record import ESCAPED, OUT_OF_BOUNDS, UNSETTLED, BasinRecord
from bifur.results.diagram_record import DiagramRecord
from bifur.results.labels import labels_of
from bifur.results.solutions import state_text

OTHER_FATES = {UNSETTLED: "not settled", ESCAPED: "escaped", OUT_OF_BOUNDS: "out of bounds"}


def basins_heading(basins: BasinRecord) -> str:
    ranges = [f"{x} from {low:.6g} to {high:.6g}" for x, (low, high) in basins.ranges.items()]
    box = ", ".join(filter(None, [*ranges, state_text(basins.start)]))
    incomplete = "" if basins.complete else " (INCOMPLETE)"
    return f"{basins.name}: {basins.labels.size} starts, with {box}{incomplete}"


def _shares(basins: BasinRecord, is_for_reading: bool = False) -> list[tuple[Any, ...]]:
    labels = labels_of(basins.attractors) if is_for_reading else [a.name for a in basins.attractors]
    own = zip(
        labels, basins.attractors, basins.fractions.tolist(), basins.errors.tolist(), strict=True
    )
    others = (ESCAPED, basins.escaped), (UNSETTLED, basins.unsettled)
    return [(label, share, error, a.description) for label, a, share, error in own] + [
        (OTHER_FATES[label], share, None, "") for label, share in others if share
    ]


def basins_tables(basins: BasinRecord) -> list[Table]:
    rows = [
        (name, f"{share:.4f}", "" if error is None else f"{error:.4f}", state)
        for name, share, error, state in _shares(basins, is_for_reading=True)
    ]
    return [Table(("attractor", "share", "error", "state"), rows, "Basins")]


def basins_table(basins: BasinRecord, name: str) -> Table:
    if names.resolve(name, ("starts", "shares"), "table") == "shares":
        return Table(("attractor", "share", "error", "state"), _shares(basins))
    fates = dict(enumerate(attractor.name for attractor in basins.attractors)) | OTHER_FATES
    states = np.column_stack([values.ravel() for values in basins.starts.values()]).tolist()
    own = [f"model.{x}" if x == "attractor" else x for x in basins.starts]
    labels = basins.labels.ravel().tolist()
    return Table((*own, "attractor"), [(*x, fates[k]) for x, k in zip(states, labels, strict=True)])


def basins_brief(basins: BasinRecord) -> dict[str, Any]:
    fields = ("name", "ranges", "start", "attractors", "fractions", "errors", "escaped")
    return {name: getattr(basins, name) for name in (*fields, "unsettled", "complete", "remarks")}


def shares_table(diagram: DiagramRecord) -> Table:
    rows: list[tuple[Any, ...]] = []
    if shares := diagram.shares:
        others = {OTHER_FATES[ESCAPED]: shares.escaped, OTHER_FATES[UNSETTLED]: shares.unsettled}
        for k, value in enumerate(shares.values.tolist()):
            rows += [
                (
                    value,
                    name,
                    own.item(k),
                    shares.errors[name].item(k) if name in shares.errors else None,
                )
                for name, own in (shares.fractions | others).items()
                if own[k]
            ]
    return Table(("value", "attractor", "share", "error"), rows)


def invasions_table(diagram: DiagramRecord) -> Table:
    rows = [
        (regime.low, regime.high, regime.persistence.value, row.resident, row.invader, row.rate)
        for regime in diagram.regimes
        if regime.persistence
        for row in regime.persistence.invasions
    ]
    return Table(("low", "high", "value", "resident", "invader", "rate"), rows)


def persistence_tables(diagram: DiagramRecord) -> list[Table]:
    verdicts = [
        (
            f"{regime.low:.8g}",
            f"{regime.high:.8g}",
            regime.persistence.answer,
            regime.persistence.reason,
        )
        for regime in diagram.regimes
        if regime.persistence
    ]
    rates = [
        (f"{at:.8g}", *who, f"{rate:+.6g}")
        for _, _, at, *who, rate in invasions_table(diagram).rows
    ]
    return [
        Table(("from", "to", "all persist", "reason"), verdicts, "Persistence"),
        Table((diagram.parameter, "resident", "invader", "rate"), rates, "Invasion rates"),
    ]
