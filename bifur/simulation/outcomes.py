"""How a run can end."""

from typing import NamedTuple

from bifur.results.diagram_record import Solution


class Fate(NamedTuple):
    """`outcome` is the attractor's kind, or a failure's; or else "known", "neutral", "lingers",
    "counting" or "not settled". `growing` has the variables that drift away, if they are known."""

    outcome: str
    attractor: Solution | None
    message: str
    growing: tuple[str, ...] = ()

    def for_users(self) -> "Fate":
        is_open = self.outcome in ("neutral", "lingers", "counting")
        return self._replace(outcome="not settled") if is_open else self


KNOWN = Fate("known", None, "tends to a known attractor")
LINGERS = Fate("lingers", None, "stays for ever so near extinction that it counts as that")
OSCILLATES = Fate("neutral", None, "goes on oscillating, but nothing attracts it")


def reached(found: Solution) -> Fate:
    caveat = "" if found.stable else "; it is not stable against every disturbance"
    return Fate(found.kind, found, f"tends to {found.name} ({found.description}){caveat}")
