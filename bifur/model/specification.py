"""What a model holds, and the questions that the rest of bifur asks of it."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from bifur.errors import InputError
from bifur.model import checks, delays, names
from bifur.model.delays import Lag
from bifur.model.formulas import Formulas
from bifur.model.numeric import evaluate
from bifur.model.parser import Dialect, parse
from bifur.model.printing import text_of
from bifur.model.time_dependence import TIME
from bifur.model.timing import Timing, timing_of
from bifur.model.tree import Apply, Contents, Name, Tree, names_in

# Where time drops out of the equations, any will do that no term divides by.
ANY_TIME = 1.0


class Specification:
    """A model's tables and their trees. `construction.CheckedModel` fills them."""

    _name: str
    _description: str
    _citation: str
    _discrete: bool
    _equations: dict[str, str]
    _definitions: dict[str, str]
    _parameters: dict[str, Any]  # these two hold numbers, once the formulas are applied
    _initial: dict[str, Any]
    _nonnegative: tuple[str, ...]
    _bounds: dict[str, tuple[float, float]]
    _ranges: dict[str, tuple[float, float]]
    _symbols: dict[str, str]
    _period: float | str | None
    _declared: dict[str, str]  # each name, with the title of its table

    _written: tuple[dict[str, Tree], dict[str, Tree]]  # equations and definitions, with delays
    _equation_trees: dict[str, Tree]  # these two are at rest
    _definition_trees: dict[str, Tree]
    _contents: Contents
    _lags: list[Lag]
    _is_timed: bool
    _period_tree: Tree | None
    _formula_texts: dict[str, str]  # of parameters and starts that follow others
    _formula_trees: dict[str, Tree]
    _formulas: Formulas | None

    @property
    def name(self) -> str:
        """The name for headings and files."""
        return self._name

    @property
    def description(self) -> str:
        """The description, which is for readers only."""
        return self._description

    @property
    def citation(self) -> str:
        """The model's source, which is for readers only."""
        return self._citation

    @property
    def discrete(self) -> bool:
        """Whether it is a map."""
        return self._discrete

    @property
    def period(self) -> float | None:
        """The period of the forcing at these parameter values; None if there is none."""
        tree = None if self._discrete else getattr(timing_in(self), "period", None)
        return tree and tidy_period(abs(evaluate(tree, {})))

    @property
    def delays(self) -> tuple[float, ...]:
        """The different lengths of the delays at these parameter values, rising."""
        return tuple(sorted({float(evaluate_in(self, lag.length, {})) for lag in self._lags}))

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables, in the order of the equations."""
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
        """The parameters, with their values as numbers."""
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


def declared_names(model: Specification) -> Collection[str]:
    """The variables, the parameters and the definitions, in that order."""
    return model._declared.keys()


def dialect_of(model: Specification) -> Dialect:
    return Dialect(constants={TIME: Name(TIME)}, with_past={*model._equations, *model._definitions})


def timing_in(model: Specification, varied: Collection[str] = ()) -> Timing | None:
    """How the equations depend on time while these parameters vary; None if they do not."""
    if not model._is_timed:
        return None
    trees = model._equation_trees, model._definition_trees
    return timing_of(*trees, model._parameters, [p for p in varied if p], model._period_tree)


def check_delays(model: Specification, varied: Mapping[str, Any]) -> None:
    """Refuse a delay that is negative, not finite or forced. `varied` has arrays of values."""
    for lag in model._lags:
        lengths = evaluate_in(model, lag.length, varied)
        if not np.all(lengths >= 0) or np.isinf(lengths).any():
            where = f"within the range of {' and '.join(varied)}" if varied else "with these values"
            fault = "negative" if np.any(lengths < 0) else "not finite"
            raise lag.error(f"this delay is {fault} {where}; a delay is a time of 0 or more")
    if model._lags and timing_in(model, varied):
        raise model._lags[0].error("bifur does not support delays together with forcing")


def may_take(model: Specification, parameter: str, value: float) -> bool:
    """Whether the parameter may have this value, at which no delay must be negative."""
    try:
        check_delays(model, {parameter: value})
    except InputError:
        return False
    return True


def has_past(model: Specification) -> bool:
    """Whether any equation or definition has a delay, so that a run needs a history."""
    return delays.DELAY in model._contents.operations


def has_delays(model: Specification, varied: Collection[str] = ()) -> bool:
    """Whether some delay is not 0, or changes while these parameters vary."""
    moving = {*varied, *followers(model, varied)}
    lengths = (lag.length for lag in model._lags)
    return any(evaluate_in(model, t, {}) or moving & names_behind(model, [t]) for t in lengths)


def written_trees(model: Specification) -> tuple[dict[str, Tree], dict[str, Tree]]:
    """The equations and the definitions, with their delays."""
    return model._written


def tidy_period(period: float) -> float:
    """The period without rounding, such as that of 2π/(2π/12)."""
    return float(f"{period:.15g}")


def formula_texts(model: Specification) -> dict[str, str]:
    return model._formula_texts


def followers(model: Specification, varied: Collection[str]) -> dict[str, Tree]:
    """The starts and parameters that move with these parameters, in terms of parameters."""
    if model._formulas is None:
        return {}
    return model._formulas.following(varied, model._parameters, model._initial)


def with_followers_defined(model: Kind, varied: Collection[str]) -> Kind:
    """The model in which parameters that move with the varied ones are definitions."""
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


def equation_trees(model: Specification) -> dict[str, Tree]:
    """The right-hand sides, with any past value taken for the present one."""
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
    """The definitions at rest, each after those that it uses."""
    return model._definition_trees


def contents_in(model: Specification) -> Contents:
    """The names and operations in the equations and in all definitions, used or not."""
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
    return parse(text, model._declared)


def parse_with_past(model: Specification, text: str) -> Tree:
    """Parse an expression that may also use time and past values."""
    return parse(text, model._declared, dialect_of(model))


def shown_in(model: Specification, text: str) -> Tree | None:
    """What a figure's panel shows: an expression, or None for the period or the exponent."""
    if text in ("period", "exponent") and text not in model._declared:
        return None
    if text.lower().endswith((".png", ".pdf", ".svg")):
        raise InputError(f"expected an expression; to save a figure, pass file={text!r}")
    tree = parse_with_past(model, text)
    if any(delays.delays_in(tree)):
        raise InputError("a diagram cannot show a past value; `plot_phase` can")
    uses_time = TIME in names_behind(model, [tree]) - model._declared.keys()
    if uses_time and TIME not in names_in_equations(model):
        raise InputError(
            f"{text} depends on time and the equations do not, so only a simulation can show it"
        )
    return tree


def delayed_definitions(model: Specification, tree: Tree) -> list[str]:
    """The definitions behind the tree that read a past value."""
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
    found = names.find(name, model._declared) if isinstance(name, str) else None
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
