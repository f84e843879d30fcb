"""Claims about a diagram, and what became of each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


def start_text(state: Mapping[str, float]) -> str:
    """A state as `bifur simulate --start` takes it."""
    return ",".join(f"{name}={value!r}".removesuffix(".0") for name, value in state.items())


class Verdict(StrEnum):
    """Listed from the best to the worst."""

    AGREES = "agrees"
    UNREFUTED = "no counterexample found"
    SUFFICIENT = "sufficient, not sharp"
    OUTSIDE = "outside the range"
    LAST_DIGIT = "off in the last digit"
    DISAGREES = "disagrees"

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One row of a comparison. A number that does not apply is None.

    Attributes:
        name: Of the claim.
        claim: Its text.
        quantity: What is compared, which is usually the free parameter.
        verdict: Such as "agrees" or "disagrees".
        analytic: The claimed value.
        numeric: The computed one: of the matching point, or else of the nearest that could match.
        error: Their difference, relative to the computed value.
        point: The label of that point.
        note: Any further explanation.
        start: The state that refutes a claim about all starts. `numeric` is the parameter there.
    """

    name: str
    claim: str
    quantity: str
    verdict: Verdict
    analytic: float | None = None
    numeric: float | None = None
    error: float | None = None
    point: str | None = None
    note: str = ""
    start: dict[str, float] | None = field(default=None, hash=False)

    @property
    def agrees(self) -> bool:
        """Whether the verdict is "agrees"."""
        return self.verdict is Verdict.AGREES


@dataclass(frozen=True, repr=False)
class ComparisonRecord(Sequence[Finding]):
    """The findings on a set of claims.

    `uncovered` has the labels of the points that no claim accounts for. `claims` is JSON, so that
    they can be checked again.
    """

    rows: tuple[Finding, ...]
    uncovered: tuple[str, ...]
    claims: str

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.rows)

    def __getitem__(self, key: Any) -> Any:
        """A row by its position, or the worst row of the claim with this name."""
        if not isinstance(key, str):
            return self.rows[key]
        named = [row for row in self.rows if row.name == key]
        if not named:
            raise KeyError(key)
        return max(named, key=lambda row: row.verdict.rank)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ComparisonRecord) and vars(self) == vars(other)

    @property
    def passed(self) -> bool:
        """Whether nothing disagrees."""
        return all(row.verdict.rank < Verdict.LAST_DIGIT.rank for row in self.rows)
