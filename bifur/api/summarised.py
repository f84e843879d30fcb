"""How a result shows itself in a terminal and in a notebook."""

from typing import Any

from bifur.reports import summary


class Summarised:
    """Gives a result that has a heading, tables and remarks its text and its HTML."""

    def __repr__(self: Any) -> str:
        return summary.as_text(summary.heading(self), summary.summary_tables(self), summary.notes(self))

    def _repr_html_(self: Any) -> str:
        return summary.as_html(summary.heading(self), summary.summary_tables(self), summary.notes(self))
