"""A model as users make it: from tables, from text, from a function or from PyDSTool."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bifur.model import checks
from bifur.model.formats.plain import model_from_text
from bifur.model.formats.pydstool import model_from_spec
from bifur.model.formats.pydstool_export import spec_of
from bifur.model.formats.traced import traced_equations
from bifur.model.specification import Specification


class Model(Specification):
    """Equations dx/dt = f(x, t), or a map. A model never changes; its tables are copies.

    equations    variable -> its right-hand side, as text or as a SymPy expression.
                 A past value is delay(x, tau) or x(t - tau).
    parameters   name -> value; or a formula in the others, which it follows until it is set
    definitions  name -> text; shorthands and tied parameters, in any order
    nonnegative  True, or the variables that may not be negative
    initial      a starting state: a hint for the search, and the source of conserved totals.
                 A value may be a formula in the parameters, such as "N - 1".
    bounds       variable -> (low, high); solutions outside are left out
    ranges       parameter -> (low, high), for a diagram that is given no range
    discrete     whether each equation gives the variable's next value, and not its rate of change
    period       of a forcing, if the terms in `t` do not show it; a number or a formula
    name, description, citation, symbols (name -> meaning): for readers only
    """

    @staticmethod
    def from_text(text: str, **options: Any) -> "Model":
        """From lines such as `dS/dt = ...` and `r = 3`. The options are the constructor's."""
        return Model(**model_from_text(Model, checks.text(text)).to_dict() | options)

    @staticmethod
    def from_function(
        function: Callable[[Any, Any], Any],
        variables: Sequence[str],
        parameters: Mapping[str, float],
        **options: Any,
    ) -> "Model":
        """From `f(x, p)`, which returns the rates. It is called once, on symbols.

        x is an array of the variables. p gives the parameters by name, attribute or position.
        """
        return Model(traced_equations(function, variables, parameters), parameters, **options)

    @staticmethod
    def from_pydstool(spec: Any) -> "Model":
        """A model from PyDSTool's `args`, or from a dict with the same keys."""
        return model_from_spec(Model, spec)

    def to_pydstool(self) -> dict[str, Any]:
        """A dict for `PyDSTool.args(**spec)`. Names that PyDSTool reserves gain a `_`."""
        return spec_of(self)
