"""How a run can end."""

from typing import Literal, NamedTuple

from bifur.results.kinds import SolutionKind
from bifur.results.solutions import Solution
from bifur.simulation.segment import Segment

# Why a run can go no further.
Failure = Literal["blow-up", "left the orthant", "left the bounds", "undefined", "not settled"]
# It has arrived at a target; or it goes on, with nothing to attract it. Users get the last three as
# "not settled".
Outcome = SolutionKind | Failure | Literal["known", "neutral", "lingers", "counting"]


class Fate(NamedTuple):
    """Where a run leads.

    growing  the variables that drift away, if they are known
    segment  of the run, on an attractor that cannot be solved for
    """

    outcome: Outcome
    attractor: Solution | None
    message: str
    growing: tuple[str, ...] = ()
    segment: Segment | None = None

    @property
    def outcome_for_users(self) -> Outcome:
        return "not settled" if self.outcome in ("neutral", "lingers", "counting") else self.outcome


DIES_OUT = "dies out altogether, where the equations are singular"
KNOWN = Fate("known", None, "tends to a known attractor")
LINGERS = Fate("lingers", None, "stays for ever so near extinction that it counts as that")
OSCILLATES = Fate("neutral", None, "goes on oscillating, but nothing attracts it")


def reached(found: Solution, segment: Segment | None = None) -> Fate:
    """The fate of a run that tends to this solution."""
    caveat = "" if found.stable else "; it is not stable against every disturbance"
    message = f"tends to {found.name} ({found.description}){caveat}"
    return Fate(found.kind, found, message, segment=segment)
