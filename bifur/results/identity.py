"""The identity of a branch or an attractor, and the name that is made from it.

Logic compares identities. A name is for display, and is a key in claims and special points.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from bifur.model.model import Model
from bifur.results.kinds import SolutionKind

_LONGEST_LIST = 6
# After the name of a solution that is on no branch, though such solutions can be followed.
BY_SIMULATION = " (by simulation)"
_NAME = re.compile(
    r"(?P<family>(?P<variables>.*?)"
    r"(?: (?:(?P<turns>\d+)-)?(?P<kind>heteroclinic cycle|cycle|torus|chaos)| present| nonzero)?)"
    r"(?: \((?P<number>\d+)\))?(?P<simulated> \(by simulation\))?",
    re.DOTALL,
)


@dataclass(frozen=True)
class Family:
    """What a solution has in common with others, in any diagram of its model.

    Attributes:
        kind: As for a `Solution`.
        present: The variables that are not zero throughout.
        turns: The steps of a map's cycle, or the periods of the forcing in one.
        name: All this in words.
    """

    kind: SolutionKind = "equilibrium"
    present: tuple[str, ...] = ()
    turns: int = 1
    name: str = field(default="", compare=False)


@dataclass(frozen=True)
class Identity:
    """Which branch of its diagram a solution is on; or which attractor it is, of those on none.

    Attributes:
        family: Its kind, and the variables that are present.
        number: Counts the branches of one family, or its attractors that coexist on none.
        on_branch: Whether it is on a branch.
    """

    family: Family = field(default_factory=Family)
    number: int = 1
    on_branch: bool = False

    @property
    def name(self) -> str:
        """The family's, with (2), (3) and so on after the first."""
        return self.family.name if self.number == 1 else f"{self.family.name} ({self.number})"


def is_population(model: Model, variables: Iterable[str]) -> bool:
    """Whether none of these variables may be negative."""
    bounds, nonnegative = model.bounds, set(model.nonnegative)
    return all(x in nonnegative or bounds.get(x, (-1,))[0] >= 0 for x in variables)


def family_of(model: Model, kind: SolutionKind, sizes: Iterable[float], turns: int = 1) -> Family:
    """The family of a solution in which each variable has this size: 0 if it is absent throughout,
    and NaN if it is left out."""
    known = {x: v for x, v in zip(model.variables, sizes, strict=True) if not math.isnan(v)}
    present = [x for x, size in known.items() if size]
    absent = [x for x, size in known.items() if not size]
    are_populations = is_population(model, known)
    word, opposite = ("present", "absent") if are_populations else ("nonzero", "zero")
    ending = word if kind == "equilibrium" else kind.replace("-", " ")
    ending = f"{turns}-{ending}" if turns > 1 else ending
    if not present:
        name = "none present" if are_populations else "origin"
    elif len(present) <= _LONGEST_LIST:
        name = f"{', '.join(present)} {ending}"
    elif not absent:
        name = f"all {ending}"
    elif len(absent) <= _LONGEST_LIST:
        name = f"only {', '.join(absent)} {opposite}"
        name = name if kind == "equilibrium" else f"{name} {ending}"
    else:
        name = f"{', '.join(present[:3])} and {len(present) - 3} more {ending}"
    return Family(kind, tuple(present), max(turns, 1), name)


def identity_named(name: str, variables: Sequence[str]) -> Identity:
    """The inverse of naming, for the names in claims and in files that hold no identities.

    Of "a, b, c and 5 more", the five are taken to be the next variables.
    """
    match = _NAME.fullmatch(name)
    assert match
    listed = match["variables"]
    if lacking := re.fullmatch(r"only (.*) (?:absent|zero)", listed):
        present = [x for x in variables if x not in lacking[1].split(", ")]
    elif more := re.fullmatch(r"(.*) and (\d+) more", listed):
        first = [x for x in variables if x in more[1].split(", ")]
        present = [*first, *[x for x in variables if x not in first][: int(more[2])]]
    elif listed == "all" and listed not in variables:
        present = list(variables)
    else:
        present = [x for x in variables if x in listed.split(", ")]
    kind = (match["kind"] or "equilibrium").replace(" ", "-")
    family = Family(kind, tuple(present), int(match["turns"] or 1), match["family"])  # type: ignore[arg-type]
    on_branch = kind in ("equilibrium", "cycle") and not match["simulated"]
    return Identity(family, int(match["number"] or 1), on_branch)


def numbered(name: str, seen: Counter[str]) -> str:
    """The name, with (2), (3) and so on after repeats. It counts this one."""
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} ({seen[name]})"
