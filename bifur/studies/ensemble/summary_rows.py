"""Rows that a spreadsheet adds to a table, such as "Total", which are no samples."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.errors import InputError

# As the common spreadsheets write them, in several languages.
_TOTAL = (
    "(?:grand |sub-?)?totals?|sum|∑|summe|gesamt(?:ergebnis)?|ergebnis|somme|totale|totaal|suma"
    "|soma|somma|total g[eé]n[eé]ral|итого?|всего|сумма|合计|总计|合計|總計|합계"
)
_AVERAGE = (
    "means?|averages?|avg|median|mittelwert|durchschnitt|moyenne|média|promedio|gemiddelde"
    "|среднее|平均值?|평균"
)
_SPREAD = r"std|st\.? ?dev|standard (?:deviation|error)|variance"
# These may also name a site or a case, so they count only beside the others.
_OTHER = r"s\.?d|s\.?e|sem|cv|min(?:imum)?|max(?:imum)?|count|n|range|\d+%"
_LONGEST_LABEL = 60  # a longer one is a remark
# A sum that was typed in, or shown with few digits, is this near the true one.
_SUM_TOLERANCE = 1e-3
# With fewer rows above it, a row is their sum too often by chance, as in 1, 2, 3.
_FEWEST_SUMMED = 3


def _is_one_of(words: str, label: str) -> bool:
    """Whether the label is one of the words, as in "TOTAL:", "Overall mean" or "Mean (n = 3)"."""
    pattern = rf"\W*(?:(?:overall|column|weighted) )?(?:{words})\W*(?:\(.*\)|\b(?:of )?all\b.*)?"
    plain = label.strip().replace("Σ", "∑").lower()
    return 0 < len(label) < _LONGEST_LABEL and bool(re.fullmatch(pattern, plain))


def refuse_summaries(labels: Sequence[Any]) -> None:
    """Refuse a row that is a total, or a mean that stands below all the samples."""
    texts = [label if isinstance(label, str) else "" for label in labels]
    first = len(texts)  # of the statistics that end the table
    while first and _is_one_of(f"{_TOTAL}|{_AVERAGE}|{_SPREAD}|{_OTHER}", texts[first - 1]):
        first -= 1
    for row, text in enumerate(texts):
        is_below = 0 < first <= row and _is_one_of(f"{_AVERAGE}|{_SPREAD}", text)
        if is_below or (len(texts) > 1 and _is_one_of(_TOTAL, text)):
            raise InputError(
                f"row {row + 1}, {text!r}, sums up the other rows. Delete it, or give it another "
                "name if it is a sample",
                ("samples",),
            )


def warn_of_a_sum(columns: Mapping[str, Floats]) -> None:
    """Warn if the last row is the sum of the others. It may be a sample, so it stays."""
    with np.errstate(all="ignore"):
        is_sum = all(
            len(x) > _FEWEST_SUMMED and abs(x[:-1].sum() - x[-1]) < _SUM_TOLERANCE * abs(x[-1])
            for x in columns.values()
        )
    if is_sum:
        logging.getLogger("bifur").warning(
            "The last sample is the sum of the others. If it is a total, delete it."
        )
