"""Branches as claims name them: "S, I present", or "S, I", "cycle", or "x 2-cycle"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bifur.arrays import Floats
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.results.diagram_record import Branch, DiagramRecord, Regime, with_values
from bifur.results.identity import Family, Identity
from bifur.results.kinds import SolutionKind

_NAME = re.compile(r"(.*?)\s*\b(present|nonzero|(?:(\d+)-)?cycle)?\s*(\(\d+\))?", re.DOTALL)
# Names that do not list their variables.
_SUMMARY = re.compile(r"only .* (absent|zero)|.* and \d+ more")


@dataclass(frozen=True)
class Selector:
    """The branches that a claim is about. If it `is_exact`, its text is the key of just one."""

    text: str
    kind: SolutionKind
    present: frozenset[str] | None  # None for any
    is_exact: bool = False
    turns: int | None = None  # None for any

    def branches(self, diagram: DiagramRecord) -> list[Branch]:
        return [
            b
            for b in diagram.branches
            if self.fits(b.name, b.kind, b.states) and self.turns in (None, b.turns)
        ]

    def names(self, diagram: DiagramRecord) -> set[str]:
        """The keys that special points have for its branches."""
        return {branch.name for branch in self.branches(diagram)}

    def identities(self, diagram: DiagramRecord) -> set[Identity]:
        return {branch.identity for branch in self.branches(diagram)}

    def regimes(self, diagram: DiagramRecord) -> list[Regime]:
        """Those in which one of its branches attracts."""
        own = self.identities(diagram)
        return [r for r in diagram.regimes if own & {a.identity for a in r.attractors}]

    def fits(self, name: str, kind: str, states: Mapping[str, Floats]) -> bool:
        if self.is_exact:
            return name == self.text
        known = {*with_values([states], states)}
        present = {x for x in known if states[x].any()}
        return kind == self.kind and (self.present is None or self.present & known == present)

    def fits_family(self, family: Family) -> bool:
        if self.is_exact:
            return family.name == self.text
        has_its_variables = self.present in (None, frozenset(family.present))
        return family.kind == self.kind and self.turns in (None, family.turns) and has_its_variables


def selector(model: Model, given: object) -> Selector:
    text = checks.text(given).strip()
    match = _NAME.fullmatch(text)
    assert match
    listed = match[1]
    kind: SolutionKind = "cycle" if (match[2] or "").endswith("cycle") else "equilibrium"
    turns = int(match[3]) if match[3] else None
    if match[4] or _SUMMARY.fullmatch(listed):
        return Selector(text, kind, None, is_exact=True)
    if kind == "cycle" and not listed:
        return Selector(text, kind, None, turns=turns)
    if listed in ("all", "none", "origin") and listed not in model.variables:
        return Selector(
            text, kind, frozenset(model.variables if listed == "all" else ()), turns=turns
        )
    parts = (names.resolve(part.strip(), model.variables, "variable") for part in listed.split(","))
    return Selector(text, kind, frozenset(parts), turns=turns)
