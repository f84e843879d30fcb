"""What a branch is, apart from its number: its kind, and which variables are present on it.

Names are made from this. Only a plane's regions are stored by name alone.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bifur.model.model import Model
from bifur.results.diagram_record import Branch, DiagramRecord, Solution
from bifur.results.kinds import SolutionKind

_LONGEST_LIST = 6
# After the name of a solution that is on no branch.
BY_SIMULATION = " (by simulation)"


class Family(NamedTuple):
    kind: SolutionKind
    name: str


def is_population(model: Model, variables: Iterable[str]) -> bool:
    """Whether none of them may be negative."""
    bounds, nonnegative = model.bounds, set(model.nonnegative)
    return all(x in nonnegative or bounds.get(x, (-1,))[0] >= 0 for x in variables)


def family_of(model: Model, kind: SolutionKind, sizes: Iterable[float], turns: int = 1) -> Family:
    """Each variable's size is 0 if it is absent throughout, and NaN if it is left out. A driven
    cycle takes so many `turns`: steps, or periods of the forcing."""
    flags = {x: v for x, v in zip(model.variables, sizes, strict=True) if not math.isnan(v)}
    there, gone = ([x for x, flag in flags.items() if bool(flag) is side] for side in (True, False))
    are_populations = is_population(model, flags)
    word, opposite = ("present", "absent") if are_populations else ("nonzero", "zero")
    ending = word if kind == "equilibrium" else kind.replace("-", " ")
    ending = f"{turns}-{ending}" if turns > 1 else ending
    if not there:
        name = "none present" if are_populations else "origin"
    elif len(there) <= _LONGEST_LIST:
        name = f"{', '.join(there)} {ending}"
    elif not gone:
        name = f"all {ending}"
    elif len(gone) <= _LONGEST_LIST:
        name = f"only {', '.join(gone)} {opposite}" + f" {ending}" * (kind != "equilibrium")
    else:
        name = f"{', '.join(there[:3])} and {len(there) - 3} more {ending}"
    return Family(kind, name)


def is_name_of_cycles(name: str) -> bool:
    """For a region. No equilibrium's name ends so, whatever its variables are called."""
    return name.endswith((" cycle", "-cycle")) and not name.endswith(" heteroclinic cycle")


def family_of_branch(model: Model, branch: Branch) -> Family:
    tables = (
        [branch.minimum, branch.maximum] if branch.minimum and branch.maximum else [branch.states]
    )
    sizes = (sum(abs(table[x]).max() for table in tables) for x in model.variables)
    return family_of(model, branch.kind, sizes, branch.turns)


def family_in(families: Mapping[str, Family], solution: Solution) -> Family:
    own = Family(solution.kind, solution.name.removesuffix(BY_SIMULATION))
    return families.get(solution.name, own)


def families_of(diagram: DiagramRecord) -> dict[str, Family]:
    """By the name of each branch or simulated attractor, as points and solutions refer to it."""
    simulated = (a for regime in diagram.regimes for a in regime.attractors if a.approximate)
    return {a.name: family_in({}, a) for a in simulated} | {
        branch.name: family_of_branch(diagram.model, branch) for branch in diagram.branches
    }


def numbered(name: str, seen: Counter[str]) -> str:
    """With (2), (3) and so on after repeats. It counts this one."""
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} ({seen[name]})"
