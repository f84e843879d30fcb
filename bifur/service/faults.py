"""Why a request or a job failed, in the one form that clients see."""

from typing import Any

from bifur.errors import BifurError, InputError, SourceError, line_and_column


class Refusal(BifurError):
    """`field` is a dotted path into the request. A line and a column are within that field."""

    def __init__(self, status: int, field: str, cause: str, **position: int) -> None:
        super().__init__(cause)
        self.status = status
        self.details: dict[str, Any] = {"field": field, "cause": cause, **position}


def refusal_of(error: BifurError, field: str) -> Refusal:
    """`field` is blamed if the error names none."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, InputError):
        field, cause = ".".join(map(str, error.place)) or field, error.cause + error.excerpt()
        line, column = line_and_column(error.text, error.offset)
        return Refusal(
            422, field, cause, **({"line": line, "column": column} if error.text else {})
        )
    if isinstance(error, SourceError) and (at := error.position):
        return Refusal(422, field, error.cause, line=at.line, column=at.column or 1)
    return Refusal(422, field, str(error))
