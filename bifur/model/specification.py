"""A system of differential equations, or a map, checked and parsed."""

import copy
import graphlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from bifur.errors import InputError
from bifur.model import checks, delays, names
from bifur.model.courses import TIME
from bifur.model.delays import Lag
from bifur.model.formulas import Formulas
from bifur.model.numeric import evaluate
from bifur.model.parser import Dialect, parse
from bifur.model.printing import text_of
from bifur.model.size_limits import MAX_VARIABLES, check_extent
from bifur.model.timing import Timing, timing_of
from bifur.model.tree import Apply, Contents, Name, Tree, contents_of, extent, names_in

# Where time drops out of the equations, any will do that no term divides by.
ANY_TIME = 1.0


class Specification:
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
        given = checks.table("parameters", parameters, checks.number_or_formula)
        self._parameters: dict[str, Any] = given
        self._definitions = checks.table("definitions", definitions, checks.expression_text)
        known = self._declared_names()
        self._read_expressions(known)
        self._nonnegative = checks.checked(self._chosen_variables, nonnegative, "nonnegative")
        self._initial: dict[str, Any] = checks.table(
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
        dialect = _dialect_of(self)
        equations = _parse_all("equations", self._equations, declared, dialect)
        definitions = _in_order(_parse_all("definitions", self._definitions, declared, dialect))
        _check_size(equations, definitions)
        self._contents = contents_of([*equations.values(), *definitions.values()])
        self._is_timed = TIME not in declared and TIME in self._contents.names
        self._equation_trees, self._definition_trees = self._written = equations, definitions
        self._lags: list[Lag] = []
        if has_past(self):
            self._read_delays(TIME if self._is_timed else None)

    def _read_delays(self, time: str | None) -> None:
        """Most of bifur deals with states at rest, so the usual trees lose their delays."""
        self._equation_trees, self._definition_trees = (
            {name: delays.at_rest(tree) for name, tree in table.items()} for table in self._written
        )
        needed = names_behind(self, self._written[0].values()) | self._equations.keys()
        for title, table in zip(("equations", "definitions"), self._written, strict=True):
            for name in (name for name in table if name in needed):
                for node in delays.delays_in(table[name]):
                    lag = Lag(
                        node.arguments[1], (title, name), getattr(self, title)[name], node.offset
                    )
                    if self._discrete:
                        raise lag.error(
                            "a map has no delays; for an earlier value, add y(t+1) = x(t)"
                        )
                    if cause := delays.why_varying(
                        names_behind(self, [lag.length]), self._equations, time
                    ):
                        raise lag.error(cause)
                    self._lags.append(lag)

    def _read_period(self, given: Any, declared: Mapping[str, str]) -> None:
        self._period: float | str | None = None
        self._period_tree: Tree | None = None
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
        self._formula_texts: dict[str, str] = {}
        self._formula_trees: dict[str, Tree] = {}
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

    @property
    def name(self) -> str:
        """For headings and files."""
        return self._name

    @property
    def description(self) -> str:
        """For readers only."""
        return self._description

    @property
    def citation(self) -> str:
        """For readers only."""
        return self._citation

    @property
    def discrete(self) -> bool:
        """Whether it is a map."""
        return self._discrete

    @property
    def period(self) -> float | None:
        """That of the forcing, at these parameter values; None if there is none."""
        tree = None if self._discrete else getattr(timing_in(self), "period", None)
        return tree and tidy_period(abs(evaluate(tree, {})))

    @property
    def delays(self) -> tuple[float, ...]:
        """Their different lengths at these parameter values, rising."""
        return tuple(sorted({float(evaluate_in(self, lag.length, {})) for lag in self._lags}))

    @property
    def variables(self) -> tuple[str, ...]:
        """In the order of the equations."""
        return tuple(self._equations)

    @property
    def nonnegative(self) -> tuple[str, ...]:
        """The variables that may not be negative."""
        return self._nonnegative

    @property
    def equations(self) -> dict[str, str]:
        """Each variable's right-hand side, as text."""
        return dict(self._equations)

    @property
    def parameters(self) -> dict[str, float]:
        """Their values, as numbers."""
        return dict(self._parameters)

    @property
    def definitions(self) -> dict[str, str]:
        """The shorthands, as text."""
        return dict(self._definitions)

    @property
    def initial(self) -> dict[str, float]:
        """The starting values, as numbers."""
        return dict(self._initial)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The limits of variables."""
        return dict(self._bounds)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The usual ranges of parameters."""
        return dict(self._ranges)

    @property
    def symbols(self) -> dict[str, str]:
        """The meanings of names."""
        return dict(self._symbols)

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
        changed._parameters, changed._formula_texts = self.parameters, dict(self._formula_texts)
        for name, value in values.items():
            own = parameter_named(self, getattr(name, "name", name))
            changed._parameters[own] = checks.checked(checks.number, value, name)
            changed._formula_texts.pop(own, None)
        changed._apply_formulas()
        check_delays(changed, {})
        return changed

    def to_dict(self) -> dict[str, Any]:
        """The model as plain tables.

        Returns:
            The arguments with which `Model` makes it again, formulas included.
        """
        fields = (
            "name description citation equations parameters definitions nonnegative initial "
            "bounds ranges symbols"
        )
        entries = {field: getattr(self, field) for field in fields.split()}
        for table in entries["parameters"], entries["initial"]:
            table.update(
                (name, text) for name, text in self._formula_texts.items() if name in table
            )
        optional = {"discrete": self._discrete, "period": self._period}
        return entries | {name: value for name, value in optional.items() if value}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Specification):
            return NotImplemented
        return self.variables == other.variables and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self._equations.items()))

    def __repr__(self) -> str:
        return (
            f"<Model {self.name!r}: variables {', '.join(self.variables)}; "
            f"parameters {', '.join(self._parameters) or 'none'}>"
        )

    def __str__(self) -> str:
        lines = [f"{left_side(self, name)} = {text}" for name, text in self._equations.items()]
        lines += [f"{name} = {text}" for name, text in self._definitions.items()]
        values = ", ".join(f"{name} = {value:.12g}" for name, value in self._parameters.items())
        return "\n".join([*lines, values]).rstrip()


Kind = TypeVar("Kind", bound=Specification)


def _dialect_of(model: Specification) -> Dialect:
    return Dialect(constants={TIME: Name(TIME)}, with_past={*model._equations, *model._definitions})


def timing_in(model: Specification, varied: Collection[str] = ()) -> Timing | None:
    """None unless the equations depend on time while these parameters vary."""
    if not model._is_timed:
        return None
    trees = model._equation_trees, model._definition_trees
    return timing_of(*trees, model._parameters, [p for p in varied if p], model._period_tree)


def check_delays(model: Specification, varied: Mapping[str, Any]) -> None:
    """`varied` has arrays of values for some parameters."""
    for lag in model._lags:
        lengths = evaluate_in(model, lag.length, varied)
        if not np.all(lengths >= 0) or np.isinf(lengths).any():
            where = f"within the range of {' and '.join(varied)}" if varied else "with these values"
            fault = "negative" if np.any(lengths < 0) else "not finite"
            raise lag.error(f"this delay is {fault} {where}; a delay is a time of 0 or more")
    if model._lags and timing_in(model, varied):
        raise model._lags[0].error("bifur does not support delays together with forcing")


def has_past(model: Specification) -> bool:
    """Whether any equation or definition has a delay, so that a run needs a history."""
    return delays.DELAY in model._contents.operations


def has_delays(model: Specification, varied: Collection[str] = ()) -> bool:
    """Not if each is 0, and stays so while these parameters vary."""
    moving = {*varied, *followers(model, varied)}
    lengths = (lag.length for lag in model._lags)
    return any(evaluate_in(model, t, {}) or moving & names_behind(model, [t]) for t in lengths)


def written_trees(model: Specification) -> tuple[dict[str, Tree], dict[str, Tree]]:
    """The equations and the definitions, with their delays."""
    return model._written


def tidy_period(period: float) -> float:
    """Without the rounding of 2π/(2π/12)."""
    return float(f"{period:.15g}")


def formula_texts(model: Specification) -> dict[str, str]:
    return model._formula_texts


def followers(model: Specification, varied: Collection[str]) -> dict[str, Tree]:
    """The starts and parameters that move with these parameters, in terms of parameters."""
    if model._formulas is None:
        return {}
    return model._formulas.following(varied, model._parameters, model._initial)


def with_followers_defined(model: Kind, varied: Collection[str]) -> Kind:
    """The parameters that move with the varied ones become definitions."""
    moving = {n: tree for n, tree in followers(model, varied).items() if n in model._parameters}
    if not moving:
        return model
    tables = model.to_dict()
    tables["parameters"] |= {name: model._parameters[name] for name in varied if name}
    for name, tree in moving.items():
        del tables["parameters"][name]
        tables["ranges"].pop(name, None)
        tables["definitions"][name] = text_of(tree)
    return type(model)(**tables)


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


def equation_trees(model: Specification) -> dict[str, Tree]:
    """With any past value taken for the present one."""
    return model._equation_trees


def change_trees(model: Specification) -> dict[str, Tree]:
    """What is zero at an equilibrium: each rate, or for a map, the change in one step."""
    return {
        x: Apply("sum", (tree, Apply("negative", (Name(x),)))) if model.discrete else tree
        for x, tree in model._equation_trees.items()
    }


def left_side(model: Specification, variable: str) -> str:
    return f"{variable}(t+1)" if model.discrete else f"d{variable}/dt"


def definition_trees(model: Specification) -> dict[str, Tree]:
    """Each definition comes after those that it uses."""
    return model._definition_trees


def contents_in(model: Specification) -> Contents:
    """Of the equations and all definitions, whether they are used or not."""
    return model._contents


def names_in_equations(model: Specification) -> set[str]:
    if not model._definitions:
        return model._contents.names
    return names_behind(model, model._written[0].values())


def names_behind(model: Specification, trees: Iterable[Tree]) -> set[str]:
    """Every name that the trees use, directly or through definitions."""
    used = set().union(*map(names_in, trees))
    for name, tree in reversed(model._written[1].items()):
        if name in used:
            used |= names_in(tree)
    return used


def parse_in(model: Specification, text: str) -> Tree:
    """Parse an expression in the model's names."""
    return parse(text, model._declared_names())


def parse_with_past(model: Specification, text: str) -> Tree:
    """As `parse_in`, but it may use time and past values."""
    return parse(text, model._declared_names(), _dialect_of(model))


def shown_in(model: Specification, text: str) -> Tree | None:
    """What a figure's panel shows: an expression, or None for the period or the exponent."""
    if text in ("period", "exponent") and text not in model._declared_names():
        return None
    if text.lower().endswith((".png", ".pdf", ".svg")):
        raise InputError(f"expected an expression; to save a figure, pass file={text!r}")
    tree = parse_with_past(model, text)
    if any(delays.delays_in(tree)):
        raise InputError("a diagram cannot show a past value; `plot_phase` can")
    uses_time = TIME in names_behind(model, [tree]) - model._declared_names().keys()
    if uses_time and TIME not in names_in_equations(model):
        raise InputError(
            f"{text} depends on time and the equations do not, so only a simulation can show it"
        )
    return tree


def delayed_definitions(model: Specification, tree: Tree) -> list[str]:
    """Those behind the tree to which one state gives no value, unless it is at rest."""
    definitions = model._written[1]
    used = sorted(names_behind(model, [tree]) & definitions.keys())
    return [name for name in used if any(delays.delays_in(definitions[name]))]


def evaluate_in(model: Specification, tree: Tree, values: Mapping[str, Any]) -> Any:
    """Evaluate with the model's parameters and definitions; `values` adds to or overrides them."""
    scope = {TIME: ANY_TIME, **model.parameters, **values}
    needed = names_behind(model, [tree])
    if model._formulas:
        moving = followers(model, values.keys() & model._parameters.keys())
        wanted = needed & moving.keys() & model._parameters.keys()
        scope |= {name: evaluate(moving[name], scope) for name in wanted}
    for name, definition in definition_trees(model).items():
        if name in needed:
            scope[name] = evaluate(definition, scope)
    return evaluate(tree, scope)


def parameter_named(model: Specification, name: Any) -> str:
    """The parameter that `name` means, or an error that says what the name is instead."""
    found = names.find(name, model._declared_names()) if isinstance(name, str) else None
    if found in model.variables:
        raise InputError(f"{name!r} is a variable of the model, not a parameter")
    if found in model.definitions:
        raise InputError(
            f"{name!r} is defined as {model.definitions[found]}, so it is not a free parameter"
        )
    return names.resolve(name, model.parameters, "parameter")


def range_of(model: Specification, parameter: str, given: Any) -> tuple[float, float]:
    if given is None and parameter not in model.ranges:
        raise InputError(f"give a range (low, high) for {parameter}")
    chosen = model.ranges[parameter] if given is None else given
    return checks.checked(checks.interval, chosen, "range")


def two_ranges(model: Specification, given: Any) -> dict[str, tuple[float, float]]:
    if not (isinstance(given, Mapping) and len(given) == 2):
        raise InputError(f"expected two parameters with their ranges, not {given!r}")
    ranges = {
        parameter_named(model, name): checks.checked(checks.interval, ends, name)
        for name, ends in given.items()
    }
    if len(ranges) < 2:
        raise InputError("the two parameters are one")
    return ranges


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
