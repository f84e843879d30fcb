"""A map's notation: x(t+1), x[n+1] or x_{n+1} for the next value, and x(t) or x_n for this one."""

import re

from bifur.errors import InputError
from bifur.model.formats.draft import NAME, Draft, at_line
from bifur.model.time_dependence import TIME
from bifur.model.tree import Name

_OPEN, _CLOSE = r"\s*(?:_?[(\[]|_\{)\s*", r"\s*[)\]}]"
NEXT_VALUE = rf"([^\W\d]\w*?){_OPEN}({NAME})\s*\+\s*1{_CLOSE}"


def drop_indices(draft: Draft, index: str) -> None:
    """Rewrite x(t) as x in the draft, and another variable's next value as a definition."""
    value = re.compile(rf"\b([^\W\d]\w*?)(?:{_OPEN}{index}\s*([-+]\s*\d+)?{_CLOSE}|_{index}\b)")
    nexts: dict[str, str] = {}

    def plain(match: re.Match[str]) -> str:
        name, shift = match[1], int((match[2] or "0").replace(" ", ""))
        is_known = name in draft.equations or (name in draft.definitions and not shift)
        if not is_known or draft.spelling(match[0]):
            return match[0]
        if shift not in (0, 1):
            cause = "a map looks one step ahead; for an earlier value, add y(t+1) = x(t)"
            raise InputError(cause, (), match.string, match.start())
        if shift and name not in nexts:
            nexts[name] = draft.declare(f"{name}_next", draft.lines[name])
        return nexts[name] if shift else name

    for table in draft.equations, draft.definitions:
        for name, text in table.items():
            with at_line(draft.lines[name]):
                table[name] = value.sub(plain, text)
    draft.definitions |= {new: draft.equations[name] for name, new in nexts.items()}
    draft.dialect.constants = {**draft.dialect.constants, index: Name(TIME)}
