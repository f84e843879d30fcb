"""From a user's tables to a checked and parsed model."""

import copy
import graphlib
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self, TypeVar

from bifur.errors import InputError
from bifur.model import checks, delays, names
from bifur.model.delays import Lag
from bifur.model.formulas import Formulas
from bifur.model.parser import Dialect, parse
from bifur.model.size_limits import MAX_VARIABLES, check_extent
from bifur.model.specification import (
    Specification,
    check_delays,
    dialect_of,
    has_past,
    names_behind,
    parameter_named,
    timing_in,
)
from bifur.model.time_dependence import TIME
from bifur.model.tree import Name, Tree, contents_of, extent, names_in


class CheckedModel(Specification):
    """All of `bifur.Model` but its conversions, which need the formats, which need this."""

    def __init__(
        self,
        equations: Mapping[str, str | float],
        parameters: Mapping[str, float | str] | None = None,
        definitions: Mapping[str, str | float] | None = None,
        nonnegative: bool | Iterable[str] = False,
        initial: Mapping[str, float | str] | None = None,
        bounds: Mapping[str, Sequence[float | None]] | None = None,
        *,
        ranges: Mapping[str, Sequence[float | None]] | None = None,
        name: str = "model",
        description: str = "",
        citation: str = "",
        symbols: Mapping[str, str] | None = None,
        discrete: bool = False,
        period: float | str | None = None,
    ) -> None:
        if discrete not in (True, False):
            raise InputError(f"expected true or false, not {discrete!r}", ("discrete",))
        self._discrete = bool(discrete)
        self._equations = checks.table("equations", equations, checks.expression_text)
        if not self._equations:
            raise InputError("a model needs at least one equation", ("equations",))
        if len(self._equations) > MAX_VARIABLES:
            raise InputError(f"a model may have at most {MAX_VARIABLES} variables", ("equations",))
        self._parameters = checks.table("parameters", parameters, checks.number_or_formula)
        self._definitions = checks.table("definitions", definitions, checks.expression_text)
        self._declared = known = self._declared_names()
        self._read_expressions(known)
        self._nonnegative = checks.checked(self._chosen_variables, nonnegative, "nonnegative")
        self._initial = checks.table(
            "initial", initial, checks.number_or_formula, self.variables, "variable"
        )
        self._read_formulas(known)
        self._read_period(period, known)
        open_interval = partial(checks.interval, infinite=True)
        self._bounds = checks.table("bounds", bounds, open_interval, self.variables, "variable")
        self._ranges = checks.table("ranges", ranges, open_interval, self._parameters, "parameter")
        self._symbols = checks.table("symbols", symbols, checks.text, known)
        self._name = checks.checked(checks.text, name, "name")
        self._description = checks.checked(checks.text, description, "description")
        self._citation = checks.checked(checks.text, citation, "citation")
        self._check_signs()
        check_delays(self, {})

    def _read_expressions(self, declared: Mapping[str, str]) -> None:
        dialect = dialect_of(self)
        equations = _parse_all("equations", self._equations, declared, dialect)
        definitions = _in_order(_parse_all("definitions", self._definitions, declared, dialect))
        _check_size(equations, definitions)
        self._contents = contents_of([*equations.values(), *definitions.values()])
        self._is_timed = TIME not in declared and TIME in self._contents.names
        self._equation_trees, self._definition_trees = self._written = equations, definitions
        self._lags = []
        if has_past(self):
            self._read_delays(TIME if self._is_timed else None)

    def _read_delays(self, time: str | None) -> None:
        """Check and list the delays, and take them out of the trees for states at rest."""
        self._equation_trees, self._definition_trees = (
            {name: delays.at_rest(tree) for name, tree in table.items()} for table in self._written
        )
        needed = names_behind(self, self._written[0].values()) | self._equations.keys()
        for title, table in zip(("equations", "definitions"), self._written, strict=True):
            for name in (name for name in table if name in needed):
                for node in delays.delays_in(table[name]):
                    text = getattr(self, title)[name]
                    lag = Lag(node.arguments[1], (title, name), text, node.offset)
                    used = names_behind(self, [lag.length])
                    if self._discrete:
                        raise lag.error(delays.IN_A_MAP)
                    if cause := delays.why_varying(used, self._equations, time):
                        raise lag.error(cause)
                    self._lags.append(lag)

    def _read_period(self, given: Any, declared: Mapping[str, str]) -> None:
        self._period = self._period_tree = None
        if given is None:
            return
        if self._discrete:
            raise InputError("only differential equations can be forced", ("period",))
        self._period = checks.checked(checks.number_or_formula, given, "period")
        if not (isinstance(self._period, str) or self._period > 0):
            raise InputError(f"expected a positive time, not {given!r}", ("period",))
        read = partial(parse, known=declared)
        self._period_tree = checks.checked(read, str(self._period), "period")
        if (timing := timing_in(self)) and timing.obstacle:
            raise timing.obstacle

    def _read_formulas(self, declared: Mapping[str, str]) -> None:
        self._formula_texts, self._formula_trees = {}, {}
        for title, table in ("parameters", self._parameters), ("initial", self._initial):
            if texts := {name: text for name, text in table.items() if isinstance(text, str)}:
                self._formula_texts |= texts
                is_history = title == "initial" and has_past(self)
                dialect = Dialect(constants={TIME: Name(TIME)} if is_history else {})
                self._formula_trees |= _parse_all(title, texts, declared, dialect)
        self._apply_formulas()

    def _apply_formulas(self) -> None:
        self._formulas = None
        if texts := self._formula_texts:
            self._formulas = Formulas(
                {name: self._formula_trees[name] for name in texts},
                self._definitions_at_start(),
                {name: "initial" if name in self._initial else "parameters" for name in texts},
            )
            numbers = self._parameters | self._initial
            values = self._formulas.values({n: v for n, v in numbers.items() if n not in texts})
            self._parameters, self._initial = (
                {name: values.get(name, number) for name, number in table.items()}
                for table in (self._parameters, self._initial)
            )

    def _definitions_at_start(self) -> dict[str, Tree]:
        if self._is_timed and has_past(self):
            return delays.with_constant_history(self._written[1])
        return self._definition_trees

    def _declared_names(self) -> dict[str, str]:
        declared = dict.fromkeys(self._equations, "equations")
        for title, entries in ("parameters", self._parameters), ("definitions", self._definitions):
            for name in entries:
                if declared.setdefault(name, title) != title:
                    raise InputError(f"{name!r} is already in {declared[name]}", (title, name))
        return declared

    def _chosen_variables(self, choice: Any) -> tuple[str, ...]:
        if isinstance(choice, bool):
            return self.variables if choice else ()
        if isinstance(choice, str | Mapping) or not isinstance(choice, Iterable):
            raise InputError(f"expected true, false or a list of variables, not {choice!r}")
        chosen = {names.resolve(name, self.variables, "variable") for name in choice}
        return tuple(name for name in self.variables if name in chosen)

    def _check_signs(self) -> None:
        for name in self._nonnegative:
            if self._initial.get(name, 0) < 0 and name not in self._formula_texts:
                raise InputError(f"{name} is nonnegative, yet starts below 0", ("initial", name))
            if self._bounds.get(name, (0, 1))[1] <= 0:
                raise InputError(f"{name} is nonnegative, so this leaves no room", ("bounds", name))

    def with_parameters(self, values: Mapping[str, float | str]) -> Self:
        """Change some parameters.

        Args:
            values: Names with new values. One that followed a formula no longer does.

        Returns:
            A copy.

        Raises:
            BifurError: If a name is no parameter, or a value is no finite number.
        """
        if not isinstance(values, Mapping):
            raise InputError(f"expected a table of parameters and values, not {values!r}")
        changed = copy.copy(self)
        changed._parameters = self.parameters
        changed._formula_texts = dict(self._formula_texts)
        for name, value in values.items():
            own = parameter_named(self, getattr(name, "name", name))
            changed._parameters[own] = checks.checked(checks.number, value, name)
            changed._formula_texts.pop(own, None)
        changed._apply_formulas()
        check_delays(changed, {})
        return changed


Kind = TypeVar("Kind", bound=CheckedModel)


def _check_size(equations: Mapping[str, Tree], definitions: Mapping[str, Tree]) -> None:
    extents: dict[str, tuple[int, int]] = {}
    for name, tree in definitions.items():
        extents[name] = extent(tree, extents)
        checks.checked(lambda size: check_extent(*size), extents[name], "definitions", name)
    total = 0
    for name, tree in equations.items():
        nodes, depth = extent(tree, extents)
        total += nodes
        checks.checked(lambda size: check_extent(*size), (total, depth), "equations", name)


def _parse_all(
    title: str, texts: Mapping[str, str], known: Mapping[str, str], dialect: Dialect
) -> dict[str, Tree]:
    read = partial(parse, known=known, dialect=dialect)
    return {name: checks.checked(read, text, title, name) for name, text in texts.items()}


def _in_order(trees: dict[str, Tree]) -> dict[str, Tree]:
    uses = {name: sorted(names_in(tree) & trees.keys()) for name, tree in trees.items()}
    try:
        return {name: trees[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(
            f"definitions go round in a circle: {' -> '.join(circle)}", ("definitions", circle[0])
        ) from None
