"""Formulas that were derived from the equations. Expressions are SymPy's, in plain symbols."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True, repr=False)
class Threshold:
    """A special point of the numeric diagram, and the formula that gives it.

    expression  the critical value of the parameter; None where no formula was found
    condition   an equation that holds there; without an expression, it may use the state
    value       the computed point, and `error` its relative distance from the formula's
    """

    name: str
    kind: str
    branch: str
    parameter: str
    expression: Any
    condition: Any
    value: float
    error: float
    text: str
    latex: str

    def __repr__(self) -> str:
        return f"<{self.name}: {self.text}>"


@dataclass(frozen=True, kw_only=True)
class Equilibrium:
    branch: str
    state: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ReproductionNumber:
    """The spectral radius of F V⁻¹ at one disease-free equilibrium.

    `stable` says whether that equilibrium is stable in the absence of the disease.
    """

    branch: str
    expression: Any
    value: float
    F: Any
    V: Any
    stable: bool
