"""`bifur.thresholds`, and what it returns."""

import threading
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from bifur.api.arguments import checked_model
from bifur.errors import InputError
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.model.specification import parameter_named, parse_in
from bifur.reports import formula_tables, summary
from bifur.results.closed_forms import Threshold

if TYPE_CHECKING:
    from bifur.studies.thresholds.whole_derivation import Derived


class Thresholds(list[Threshold]):
    """A list of thresholds, by rising value. `bifur.thresholds` makes one.

    Attributes:
        equilibria: Those that have a closed form, each with its `branch` and `state`.
        reproduction_numbers: One for each disease-free equilibrium, stable ones first.
        range: Of the numeric diagram that confirmed them.
        remarks: Anything unusual that was met.
        complete: False if something could not be derived.
    """

    def __init__(self, title: str, derived: "Derived") -> None:
        super().__init__(derived.thresholds)
        self._title = title
        self.range, self.equilibria = derived.range, derived.equilibria
        self.reproduction_numbers = derived.reproduction_numbers
        self.remarks, self.complete = derived.remarks, derived.complete

    @property
    def R0(self) -> Any:
        """The expression of the first reproduction number, or None."""
        return self.reproduction_numbers[0].expression if self.reproduction_numbers else None

    def to_text(self, format: str = "text") -> str:
        """The formulas as tables.

        Args:
            format: "text", "json" or "latex".

        Returns:
            The text.

        Raises:
            BifurError: If the format is unknown.
        """
        form = names.resolve(format, ("text", "json", "latex"), "format")
        parts = self, self.equilibria, self.reproduction_numbers
        if form == "text":
            return summary.as_text(self._title, formula_tables.tables(*parts), self.remarks) + "\n"
        if form == "latex":
            return formula_tables.as_latex(*parts)
        return formula_tables.as_json(*parts, self.remarks)

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        tables = formula_tables.tables(self, self.equilibria, self.reproduction_numbers)
        return summary.as_html(self._title, tables, self.remarks)


def thresholds(
    model: Model,
    parameter: str,
    range: Sequence[float] | None = None,
    *,
    infected: str | Sequence[str] = (),
    new_infections: Mapping[str, str] | None = None,
    time_limit: float = 14.0,
) -> Thresholds:
    """Derive equilibria and thresholds in closed form, and confirm each on a numeric diagram.

    Args:
        model: The equations.
        parameter: The one whose critical values are wanted.
        range: Of that diagram; by default wide enough for every formula.
        infected: The variables for which R0 is wanted.
        new_infections: Variables, each with its term of new infections. By default bifur guesses.
        time_limit: In seconds, for the algebra. What is found by then is returned.

    Returns:
        The thresholds, with the equilibria and R0.

    Raises:
        BifurError: If an argument is faulty, or R0 is wanted and no state is free of disease.
    """
    from bifur.studies.thresholds.whole_derivation import derive

    parameter = parameter_named(checked_model(model), parameter)
    span = None if range is None else checks.checked(checks.interval, range, "range")
    listed = infected if isinstance(infected, list | tuple | set) else [infected]
    variable = partial(names.resolve, known=model.variables, what="variable")
    chosen = list(dict.fromkeys(checks.checked(variable, name, "infected") for name in listed))
    given = checks.table(
        "new_infections",
        new_infections,
        lambda text: parse_in(model, checks.text(text)),
        chosen,
        "infected variable",
    )
    if not (seconds := checks.checked(checks.number, time_limit, "time_limit")) > 0:
        raise InputError("expected a positive number of seconds", ("time_limit",))
    derived = derive(model, parameter, span, chosen, given, min(seconds, threading.TIMEOUT_MAX))
    low, high = derived.range
    return Thresholds(
        f"{model.name}: checked for {parameter} from {low:.4g} to {high:.4g}", derived
    )
