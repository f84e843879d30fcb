"""How a run can end."""

from typing import NamedTuple

from bifur.results.diagram_record import Solution


class Fate(NamedTuple):
    """`outcome` is the attractor's kind, or a failure's; or else "known", "neutral", "lingers"
    or "not settled"."""

    outcome: str
    attractor: Solution | None
    message: str

    def for_users(self) -> "Fate":
        return (
            self._replace(outcome="not settled") if self.outcome in ("neutral", "lingers") else self
        )


KNOWN = Fate("known", None, "tends to a known attractor")
LINGERS = Fate("lingers", None, "stays for ever so near extinction that it counts as that")
OSCILLATES = Fate("neutral", None, "goes on oscillating, but nothing attracts it")


def reached(found: Solution) -> Fate:
    caveat = "" if found.stable else "; it is not stable against every disturbance"
    return Fate(found.kind, found, f"tends to {found.name} ({found.description}){caveat}")
