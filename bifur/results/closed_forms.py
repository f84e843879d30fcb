"""Formulas that were derived from the equations. Expressions are SymPy's, in plain symbols."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True, repr=False)
class Threshold:
    """A special point of the numeric diagram, and the formula that gives it.

    Attributes:
        name: What happens there.
        kind: As for a `SpecialPoint`.
        branch: The name of the solution that bifurcates.
        parameter: The one that varies.
        expression: Its critical value, in SymPy. None where no formula was found.
        condition: An equation that holds there. Without an expression, it may use the state.
        value: The computed point.
        error: Its relative distance from the formula's.
        text: The formula or the condition, as text.
        latex: The same, in LaTeX.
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
    """R0: the spectral radius of F V⁻¹, at one disease-free equilibrium.

    Attributes:
        branch: The name of that equilibrium.
        expression: In SymPy.
        value: At the model's parameters.
        F: The matrix of new infections.
        V: That of the other changes.
        stable: Whether the equilibrium is stable in the absence of the disease, and of any delay.
    """

    branch: str
    expression: Any
    value: float
    F: Any
    V: Any
    stable: bool
