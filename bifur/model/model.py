"""A model as users make it: from tables, from text, from a function or from PyDSTool."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bifur.model import checks
from bifur.model.construction import CheckedModel
from bifur.model.formats.plain import model_from_text
from bifur.model.formats.pydstool import model_from_spec
from bifur.model.formats.pydstool_export import spec_of
from bifur.model.formats.traced import traced_equations


class Model(CheckedModel):
    """Differential equations, or a map. A model never changes; its tables are copies.

    Args:
        equations: Each variable with its rate of change, as text or as a SymPy expression. `t` is
            time, and a past value is `delay(x, tau)` or `x(t - tau)`.
        parameters: Names with values; or with formulas in the others, which they then follow.
        definitions: Names with expressions: shorthands and tied parameters, in any order.
        nonnegative: True, or the variables that may not be negative.
        initial: A starting state: a hint for the search, and the source of conserved totals. A
            value may be a formula in the parameters, such as "N - 1".
        bounds: Variables, each with its (low, high). Solutions outside are left out.
        ranges: Parameters, each with a (low, high) for a diagram that is given no range.
        name: For headings and files.
        description: For readers only.
        citation: For readers only.
        symbols: Names with their meanings, for readers only.
        discrete: Whether each equation gives the next value, and not the rate of change.
        period: Of a forcing, if the terms in `t` do not show it. A number or a formula.

    Raises:
        BifurError: If an expression cannot be read, or a name is unknown or given twice.
    """

    @staticmethod
    def from_text(text: str, **options: Any) -> "Model":
        """Read equations as they are typed.

        Args:
            text: Lines such as `dS/dt = ...`, `r = 3` and `S(0) = 1`.
            **options: Arguments of `Model`, which replace what the text says.

        Returns:
            The model.

        Raises:
            BifurError: If a line cannot be read.
        """
        return Model(**model_from_text(Model, checks.text(text)).to_dict() | options)

    @staticmethod
    def from_function(
        function: Callable[[Any, Any], Any],
        variables: Sequence[str],
        parameters: Mapping[str, float],
        **options: Any,
    ) -> "Model":
        """Trace a Python function, which is called once, on symbols.

        Args:
            function: `f(x, p)` returns the rates. x is an array of the variables, and p gives the
                parameters by name, attribute or position.
            variables: Their names, in order.
            parameters: Names with values.
            **options: Further arguments of `Model`.

        Returns:
            The model.

        Raises:
            BifurError: If the function uses `if` or `math` on a symbol.
        """
        return Model(traced_equations(function, variables, parameters), parameters, **options)

    @staticmethod
    def from_pydstool(spec: Any) -> "Model":
        """Read a PyDSTool specification.

        Args:
            spec: PyDSTool's `args`, or a dict with the same keys.

        Returns:
            The model.

        Raises:
            BifurError: If it has events, inputs, inserted code or a mass matrix.
        """
        return model_from_spec(Model, spec)

    def to_pydstool(self) -> dict[str, Any]:
        """Write a PyDSTool specification. Names that PyDSTool reserves gain a `_`.

        Returns:
            A dict for `PyDSTool.args(**spec)`.

        Raises:
            BifurError: If the model has delays.
        """
        return spec_of(self)
