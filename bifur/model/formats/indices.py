"""Families of equations, written once with an index in square brackets."""

import re

from bifur.arrays import EPSILON
from bifur.errors import InputError
from bifur.model.numeric import evaluate
from bifur.model.parser import Dialect, parse
from bifur.model.size_limits import MAX_VARIABLES

_BRACKETS = re.compile(r"\[([^\[\]]*)\]")


def whole_number(text: str, values: dict[str, int]) -> int:
    value = float(evaluate(parse(text, values, Dialect(ignores_case=True)), values))
    if not (value.is_integer() and abs(value) < 1 / EPSILON):  # beyond that, every float is whole
        raise InputError(f"the index {text.strip()!r} is not a whole number")
    return int(value)


def index_range(first: str, last: str) -> range:
    indices = range(whole_number(first, {}), whole_number(last, {}) + 1)
    if not 0 < len(indices) <= MAX_VARIABLES:
        raise InputError(f"an index must take from 1 to {MAX_VARIABLES} values, not {len(indices)}")
    return indices


def with_index(text: str, index: str = "", value: int = 0) -> str:
    """The text with `x[j+1]` written as `x4`. Brackets that hold another index are left for it."""

    def replaced(match: re.Match[str]) -> str:
        if {word.lower() for word in re.findall(r"[^\W\d]\w*", match[1])} - {index.lower()}:
            return match[0]
        number = whole_number(match[1], {index: value})
        if number < 0 and re.match(r"\w", text[match.start() - 1 : match.start()]):
            where = f" where {index} = {value}" if index else ""
            raise InputError(f"the index {match[0]} is negative{where}")
        return f"({number})" if number < 0 else str(number)

    return _BRACKETS.sub(replaced, text)
