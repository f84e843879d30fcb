"""What `bifur.compare` returns."""

from typing import Any

from bifur.errors import InputError
from bifur.reports import comparison_tables as reports
from bifur.reports.summary import as_html
from bifur.results.comparison_record import ComparisonRecord


class Comparison(ComparisonRecord):
    """A list of rows, one or more for each claim. `comparison[name]` is that claim's worst row.

    uncovered  the labels of the points that no claim accounts for
    passed     whether nothing disagrees
    """

    def to_text(self, format: str = "text") -> str:
        """As "text", "json", "csv", "markdown" or "latex"."""
        return reports.comparison_text(self, format)

    def to_dataframe(self) -> Any:
        return reports.full_table(self).dataframe()

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        return as_html("", [reports.comparison_table(self)], reports.uncovered_remarks(self))


def presentable(record: ComparisonRecord | None) -> Comparison | None:
    return None if record is None else Comparison(**vars(record))


def checked_comparison(given: Any, stored: ComparisonRecord | None) -> ComparisonRecord | None:
    if not isinstance(given, ComparisonRecord | None):
        raise InputError(f"expected what bifur.compare returns, not {given!r}", ("comparison",))
    return stored if given is None else given
