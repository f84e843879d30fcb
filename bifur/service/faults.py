"""Why a request or a job failed, in the one form that clients see."""

from typing import Any

from bifur.errors import BifurError, InputError, SourceError, line_and_column


class Refusal(BifurError):
    """An error for a client. `field` is a dotted path into the request; a position is within it."""

    def __init__(self, status: int, field: str, cause: str, **position: int) -> None:
        super().__init__(cause)
        self.status = status
        self.details: dict[str, Any] = {"field": field, "cause": cause, **position}


def refusal_of(error: BifurError, field: str) -> Refusal:
    """The error as a Refusal, which blames `field` if the error names none."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, InputError):
        field, cause = ".".join(map(str, error.place)) or field, error.cause + error.excerpt()
        if not error.text:
            return Refusal(422, field, cause)
        line, column = line_and_column(error.text, error.offset)
        return Refusal(422, field, cause, line=line, column=column)
    if isinstance(error, SourceError) and (at := error.position):
        return Refusal(422, field, error.cause, line=at.line, column=at.column or 1)
    return Refusal(422, field, str(error))
