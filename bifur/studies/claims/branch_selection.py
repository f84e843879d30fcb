"""Branches as claims name them: "S, I present", or "S, I", or "cycle"."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bifur.arrays import Floats
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.results.diagram_record import Branch, DiagramRecord

_NAME = re.compile(r"(.*?)\s*\b(present|nonzero|cycle)?\s*(\(\d+\))?", re.DOTALL)
# Names that do not list their variables.
_SUMMARY = re.compile(r"only .* (absent|zero)|.* and \d+ more")


@dataclass(frozen=True)
class Selector:
    text: str
    kind: str
    present: frozenset[str] | None  # None for any
    is_exact: bool = False

    def branches(self, diagram: DiagramRecord) -> list[Branch]:
        return [b for b in diagram.branches if self.fits(b.name, b.kind, b.states)]

    def names(self, diagram: DiagramRecord) -> set[str]:
        return {branch.name for branch in self.branches(diagram)}

    def fits(self, name: str, kind: str, states: Mapping[str, Floats]) -> bool:
        if self.is_exact:
            return name == self.text
        present = {x for x, values in states.items() if values.any()}
        return kind == self.kind and self.present in (None, present)

    def fits_name(self, name: str) -> bool:
        """For a region, which keeps nothing of its attractors but their names."""
        match = _NAME.fullmatch(name)
        listed = set(match[1].split(", ")) - {"none", "origin"} if match else set()
        is_all = listed == {"all"} and self.text.startswith("all")
        return name == self.text or (
            _kind_of(name) == self.kind
            and not self.is_exact
            and (is_all or self.present in (None, listed))
        )


def _kind_of(name: str) -> str:
    return "cycle" if re.search(r" cycle( \(\d+\))?$", name) else "equilibrium"


def selector(model: Model, given: object) -> Selector:
    text = checks.text(given).strip()
    match = _NAME.fullmatch(text)
    assert match
    listed, kind = match[1], "cycle" if match[2] == "cycle" else "equilibrium"
    if match[3] or _SUMMARY.fullmatch(listed):
        return Selector(text, kind, None, is_exact=True)
    if kind == "cycle" and not listed:
        return Selector(text, kind, None)
    if listed in ("all", "none", "origin") and listed not in model.variables:
        return Selector(text, kind, frozenset(model.variables if listed == "all" else ()))
    parts = (names.resolve(part.strip(), model.variables, "variable") for part in listed.split(","))
    return Selector(text, kind, frozenset(parts))
