"""A comparison, beside the result that it is about."""

import json
import math

from bifur.files import PathLike
from bifur.results.comparison_record import ComparisonRecord, Finding, Verdict
from bifur.store.container import Group, amending, get_texts, put_texts, subgroup

_TEXTS = ("name", "claim", "quantity", "verdict", "point", "note")
_NUMBERS = ("analytic", "numeric", "error")


def put_comparison(parent: Group, comparison: ComparisonRecord | None) -> None:
    if comparison is None:
        return
    group = subgroup(parent, "comparison")
    for name in _TEXTS:
        put_texts(group, name, [getattr(row, name) or "" for row in comparison])
    for name in _NUMBERS:
        numbers = (getattr(row, name) for row in comparison)
        group[name] = [math.nan if number is None else number for number in numbers]
    put_texts(group, "start", [json.dumps(row.start) if row.start else "" for row in comparison])
    put_texts(group, "uncovered", comparison.uncovered)
    group["claims"] = comparison.claims


def get_comparison(parent: Group) -> ComparisonRecord | None:
    if "comparison" not in parent:
        return None
    group, rows = parent["comparison"], []
    columns: dict[str, list] = {name: get_texts(group, name) for name in _TEXTS}
    for name in _NUMBERS:
        columns[name] = [None if math.isnan(x) else x for x in group[name][()].tolist()]
    if "start" in group:
        columns["start"] = [json.loads(text or "null") for text in get_texts(group, "start")]
    for cells in zip(*columns.values(), strict=True):
        row = dict(zip(columns, cells, strict=True))
        row.update(verdict=Verdict(row["verdict"]), point=row["point"] or None)
        rows.append(Finding(**row))
    return ComparisonRecord(
        tuple(rows), tuple(get_texts(group, "uncovered")), group["claims"].asstr()[()]
    )


def replace_comparison(path: PathLike, comparison: ComparisonRecord) -> None:
    """All else stays, also what a user has added to the file."""
    with amending(path) as file:
        file.pop("comparison", None)
        put_comparison(file, comparison)
