"""The few choices that a computation leaves to its user."""

import numbers
from dataclasses import dataclass, fields

from bifur.errors import InputError

# The coarsest mesh that may be asked for, and so the coarsest that a sound file holds.
MIN_INTERVALS = 4
_ALLOWED = {
    "max_step": (1e-4, 0.5),
    "effort": (1, 1000),
    "max_points": (10, 10**7),
    "max_branches": (1, 10**5),
    "cycle_tolerance": (1e-12, 1e-2),
    "doublings": (0, 10),
    "intervals": (0, 5000),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Choices for a computation. The defaults suit most models.

    Args:
        max_step: The longest step along a branch, as a relative change of the solution.
        effort: Multiplies the starts and the values of the search, and the budget for cycles.
        max_points: For each direction of one branch.
        max_branches: For one diagram.
        cycle_tolerance: The relative error of an orbit between its mesh points.
        doublings: How many period doublings in a row are followed.
        intervals: A fixed number of mesh intervals; 0 lets the error choose.
        search: Whether to look for attractors by simulation too.

    Raises:
        BifurError: If a value is outside its allowed range.
    """

    max_step: float = 0.1
    effort: int = 1
    max_points: int = 10_000
    max_branches: int = 200
    cycle_tolerance: float = 1e-6
    doublings: int = 2
    intervals: int = 0
    search: bool = True

    def __post_init__(self) -> None:
        if self.search not in (True, False):
            raise InputError(f"expected true or false, not {self.search!r}", ("settings", "search"))
        object.__setattr__(self, "search", bool(self.search))
        for field in (field for field in fields(self) if field.name in _ALLOWED):
            value, (low, high) = getattr(self, field.name), _ALLOWED[field.name]
            whole = field.type is int
            kind = numbers.Integral if whole else numbers.Real
            if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:  # type: ignore[operator]
                wanted = f"a {'whole ' * whole}number from {low:g} to {high:g}"
                raise InputError(f"expected {wanted}, not {value!r}", ("settings", field.name))
            if field.name == "intervals" and 0 < value < MIN_INTERVALS:  # type: ignore[operator]
                raise InputError(
                    f"a mesh needs at least {MIN_INTERVALS} intervals", ("settings", field.name)
                )
            object.__setattr__(self, field.name, (int if whole else float)(value))  # type: ignore[call-overload]
