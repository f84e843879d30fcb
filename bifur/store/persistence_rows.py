"""The regimes' verdicts on persistence, with the rates behind them."""

import math
from collections.abc import Sequence

import numpy as np

from bifur.results.diagram_record import ANSWERS, Invasion, Persistence, Regime
from bifur.store.container import Group, get_texts, put_texts, subgroup
from bifur.store.solution_rows import column

VERDICTS = {answer: verdict for verdict, answer in ANSWERS.items()}


def put_persistence(parent: Group, regimes: Sequence[Regime]) -> None:
    verdicts = [regime.persistence for regime in regimes if regime.persistence]
    if not verdicts:
        return
    group = subgroup(parent, "persistence")
    for name in "answer", "reason":
        put_texts(group, name, [getattr(each, name) for each in verdicts])
    group["value"] = column([each.value for each in verdicts])
    table, rows = subgroup(group, "invasions"), [row for each in verdicts for row in each.invasions]
    table["regime"] = np.repeat(range(len(verdicts)), [len(each.invasions) for each in verdicts])
    for name in "resident", "invader":
        put_texts(table, name, [getattr(row, name) for row in rows])
    table["rate"] = column([row.rate for row in rows])


def get_persistence(parent: Group, count: int) -> Sequence[Persistence | None]:
    if "persistence" not in parent:
        return [None] * count
    group, invasions = parent["persistence"], [list[Invasion]() for _ in range(count)]
    table = group["invasions"]
    columns = get_texts(table, "resident"), get_texts(table, "invader"), table["rate"][()].tolist()
    for regime, resident, invader, rate in zip(table["regime"][()], *columns, strict=True):
        invasions[regime].append(Invasion(resident, invader, rate))
    texts = get_texts(group, "answer"), get_texts(group, "reason")
    return [
        Persistence(VERDICTS[answer], reason, None if math.isnan(value) else value, tuple(rows))
        for answer, reason, value, rows in zip(
            *texts, group["value"][()].tolist(), invasions, strict=True
        )
    ]
