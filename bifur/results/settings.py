"""The few choices that a computation leaves to its user."""

import numbers
from dataclasses import dataclass, fields

from bifur.errors import InputError

_ALLOWED = {
    "max_step": (1e-4, 0.5),
    "effort": (1, 1000),
    "max_points": (10, 10**7),
    "max_branches": (1, 10**5),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The defaults suit most models, and none of them affects the accuracy of a point.

    max_step      the longest step along a branch, as a relative change of the solution
    effort        multiplies the number of starts in the search for disconnected branches
    max_points    per direction of one branch
    max_branches  per diagram
    """

    max_step: float = 0.1
    effort: int = 1
    max_points: int = 10_000
    max_branches: int = 200

    def __post_init__(self) -> None:
        for field in fields(self):
            value, (low, high) = getattr(self, field.name), _ALLOWED[field.name]
            whole = field.type is int
            kind = numbers.Integral if whole else numbers.Real
            if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:  # type: ignore[operator]
                wanted = f"a {'whole ' * whole}number from {low:g} to {high:g}"
                raise InputError(f"expected {wanted}, not {value!r}", ("settings", field.name))
            object.__setattr__(self, field.name, (int if whole else float)(value))  # type: ignore[call-overload]
