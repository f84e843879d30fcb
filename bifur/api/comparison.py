"""What `bifur.compare` returns."""

import dataclasses
from typing import Any, TypeVar

from bifur.errors import InputError
from bifur.reports import comparison_tables as reports
from bifur.reports.summary import as_html
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.diagram_record import DiagramRecord
from bifur.results.plane_record import PlaneRecord

Compared = TypeVar("Compared", bound=DiagramRecord | PlaneRecord)


class Comparison(ComparisonRecord):
    """A list of findings. `comparison[name]` is the worst row of the claim with that name.

    Attributes:
        rows: One or more for each claim.
        uncovered: The labels of the points that no claim accounts for.
        claims: As JSON, so that they can be checked again.
    """

    def to_text(self, format: str = "text") -> str:
        """The rows as a table.

        Args:
            format: "text", "json", "csv", "markdown" or "latex".

        Returns:
            The text.

        Raises:
            BifurError: If the format is unknown.
        """
        return reports.comparison_text(self, format)

    def to_dataframe(self) -> Any:
        """The numbers as a table.

        Returns:
            A pandas DataFrame.

        Raises:
            BifurError: If pandas is not installed.
        """
        return reports.full_table(self).dataframe()

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        return as_html("", [reports.comparison_table(self)], reports.uncovered_remarks(self))


def presentable(record: ComparisonRecord | None) -> Comparison | None:
    return None if record is None else Comparison(**vars(record))


def with_comparison(result: Compared, given: Any) -> Compared:
    """A copy of the result that holds this comparison, or its own if none is given."""
    if not isinstance(given, ComparisonRecord | None):
        raise InputError(f"expected what bifur.compare returns, not {given!r}", ("comparison",))
    return dataclasses.replace(result, comparison=result.comparison if given is None else given)
