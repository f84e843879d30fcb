"""`bifur.compare`, and what it returns."""

import json
import os
from typing import Any

from bifur.errors import InputError
from bifur.reports import comparison as reports
from bifur.reports.summary import as_html
from bifur.results.comparison import ComparisonRecord
from bifur.results.planes import PlaneRecord
from bifur.results.records import DiagramRecord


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


def compare(result: Any, claims: Any = None) -> Comparison:
    """Check claims against a diagram or a plane, or against the path of a stored one.

    `claims` maps names to formulas, conditions, printed numbers or tables; see docs/claims.md.
    Without it, the claims that were stored with the result are checked again.
    """
    from bifur.analysis.claims.judging import compare_diagram
    from bifur.api.loading import load

    if isinstance(result, str | os.PathLike):
        result = load(result)
    if not isinstance(result, DiagramRecord | PlaneRecord):
        raise InputError(f"expected a diagram, a plane or its file, not {type(result).__name__}")
    if claims is None:
        if result.comparison is None:
            raise InputError("no claims are stored with this result; give some")
        try:
            claims = json.loads(result.comparison.claims)
        except ValueError:
            raise InputError("the stored claims are damaged; give them again") from None
    if isinstance(result, PlaneRecord):
        from bifur.analysis.claims.planes import compare_plane

        return Comparison(**vars(compare_plane(result, claims)))
    return Comparison(**vars(compare_diagram(result, claims)))
