"""Branches as claims name them: "S, I present", or "S, I", "cycle", or "x 2-cycle"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bifur.arrays import Floats
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.results.diagram_record import Branch, DiagramRecord, with_values
from bifur.results.families import family_of, is_name_of_cycles
from bifur.results.kinds import SolutionKind

_NAME = re.compile(r"(.*?)\s*\b(present|nonzero|(?:\d+-)?cycle)?\s*(\(\d+\))?", re.DOTALL)
_TURNS = re.compile(r" (\d+)-cycle$")
# Names that do not list their variables.
_SUMMARY = re.compile(r"only .* (absent|zero)|.* and \d+ more")


@dataclass(frozen=True)
class Selector:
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
        return {branch.name for branch in self.branches(diagram)}

    def fits(self, name: str, kind: str, states: Mapping[str, Floats]) -> bool:
        if self.is_exact:
            return name == self.text
        known = {*with_values([states], states)}
        present = {x for x in known if states[x].any()}
        return kind == self.kind and (self.present is None or self.present & known == present)

    def fits_name(self, name: str, model: Model) -> bool:
        """For a region, whose file keeps nothing of its attractors but their families' names."""
        if name == self.text or self.is_exact:
            return name == self.text
        if found := _TURNS.search(name):
            name = name[: found.start()] + " cycle"
        if self.turns not in (None, int(found[1]) if found else 1):
            return False
        if self.present is None:
            return is_name_of_cycles(name)
        return (
            name == family_of(model, self.kind, (x in self.present for x in model.variables)).name
        )


def selector(model: Model, given: object) -> Selector:
    text = checks.text(given).strip()
    match = _NAME.fullmatch(text)
    assert match
    listed = match[1]
    kind: SolutionKind = "cycle" if (match[2] or "").endswith("cycle") else "equilibrium"
    turns = int(found[1]) if (found := _TURNS.search(f" {match[2]}")) else None
    if match[3] or _SUMMARY.fullmatch(listed):
        return Selector(text, kind, None, is_exact=True)
    if kind == "cycle" and not listed:
        return Selector(text, kind, None, turns=turns)
    if listed in ("all", "none", "origin") and listed not in model.variables:
        return Selector(
            text, kind, frozenset(model.variables if listed == "all" else ()), turns=turns
        )
    parts = (names.resolve(part.strip(), model.variables, "variable") for part in listed.split(","))
    return Selector(text, kind, frozenset(parts), turns=turns)
