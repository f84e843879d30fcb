"""How each part of an expression depends on time."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from bifur.model.numeric import apply_numeric
from bifur.model.tree import Apply, Name, Number, Tree, fold
from bifur.tolerances import ROUNDING

TIME = "t"
STEPS = ("floor", "ceil", "mod")
_KINKS = ("abs", "min", "max")
PIECEWISE = (*_KINKS, "sign", "heaviside", "if", "<", "<=", *STEPS)
_RING = ("sum", "product", "negative")
_PERIODS = {"sin": math.tau, "cos": math.tau, "tan": math.pi, "floor": 1.0, "ceil": 1.0}


class Switch(NamedTuple):
    """A place where a term in time changes its formula: where `test` changes its sign."""

    test: Tree
    is_jump: bool


class TimeDependence(NamedTuple):
    """A term's dependence on time: slope * t plus something periodic, unless it is irregular.

    tree     the term in parameters and time alone; None if it uses the state
    signals  otherwise, its parts that are in time alone
    whole    the term, with the state too
    mixed    its parts in which a function acts on both time and state, and may make a pulse of them
    """

    tree: Tree | None
    whole: Tree
    slope: Tree | None = None
    periods: tuple[Tree, ...] = ()
    is_irregular: bool = False
    signals: tuple[Tree, ...] = ()
    switches: tuple[Switch, ...] = ()
    has_corners: bool = False
    mixed: tuple[Tree, ...] = ()
    mixed_tests: tuple[Tree, ...] = ()

    @property
    def is_timed(self) -> bool:
        return bool(self.slope or self.periods or self.is_irregular)

    @property
    def all_signals(self) -> tuple[Tree, ...]:
        return (self.tree,) if self.tree and self.is_timed else self.signals


def _constant(tree: Tree) -> TimeDependence:
    return TimeDependence(tree, tree)


def _of(operation: str, *parts: Tree) -> Tree:
    """The operation on these parts, or its value if they are all numbers."""
    node = Apply(operation, parts)
    numbers = [part.value for part in parts if isinstance(part, Number)]
    if len(numbers) == len(parts) and math.isfinite(value := float(apply_numeric(node, numbers))):
        return Number(value)
    return node


def _over(a: Tree, b: Tree) -> Tree:
    return _of("product", a, _of("reciprocal", b))


def _joined(groups: Iterable[tuple]) -> tuple:
    return tuple(dict.fromkeys(itertools.chain(*groups)))


def _tests(operation: str, trees: list[Tree]) -> list[Tree]:
    if operation in STEPS:
        turns = _over(*trees) if operation == "mod" else trees[0]
        return [_of("sin", _of("product", Number(math.pi), turns))]
    if operation in ("min", "max", "<", "<="):
        return [_of("sum", a, _of("negative", b)) for a, b in itertools.combinations(trees, 2)]
    return [] if operation == "if" else trees


def _merged(operation: str, parts: list[TimeDependence]) -> TimeDependence:
    """The time dependence of an operation on these parts, but for its slope and its own period."""
    free = [part.tree for part in parts if part.tree]
    is_pure, is_piecewise = len(free) == len(parts), operation in PIECEWISE
    timed = [part.tree for part in parts if part.tree and part.is_timed]
    if operation in ("sum", "product") and timed:
        timed = [_of(operation, *timed)]
    own = []
    if is_piecewise and is_pure and timed:
        own = [Switch(test, operation not in _KINKS) for test in _tests(operation, free)]
    has_own_corner = is_piecewise and not (is_pure or (operation == "if" and parts[0].tree))
    whole = _of(operation, *(part.whole for part in parts))
    is_mixed = not is_pure and any(part.is_timed for part in parts) and operation not in _RING
    tests = _tests(operation, [part.whole for part in parts]) if is_mixed and is_piecewise else []
    return TimeDependence(
        whole if is_pure else None,
        whole,
        mixed=_joined([*(part.mixed for part in parts), (whole,) if is_mixed else ()]),
        mixed_tests=_joined([*(part.mixed_tests for part in parts), (*tests,)]),
        periods=_joined(part.periods for part in parts),
        is_irregular=any(part.is_irregular for part in parts),
        signals=() if is_pure else _joined([(*timed,), *(part.signals for part in parts)]),
        switches=_joined([*(part.switches for part in parts), (*own,)]),
        has_corners=has_own_corner or any(part.has_corners for part in parts),
    )


def _sum_of(slopes: list[Tree]) -> Tree | None:
    """The sum of the slopes, or None if they cancel, as in t - floor(t)."""
    total, size = _of("sum", *slopes), max(abs(getattr(s, "value", 0)) for s in slopes)
    return None if isinstance(total, Number) and abs(total.value) <= ROUNDING * size else total


def _apply(node: Apply, parts: list[TimeDependence]) -> TimeDependence:
    operation, first = node.operation, parts[0]
    if operation == "product" and any(part.tree == Number(0) for part in parts):
        return _constant(Number(0))
    if operation == "if" and isinstance(first.tree, Number):
        return parts[1 if first.tree.value else 2]
    if operation == "if" and isinstance(parts[1].tree, Number) and parts[1].tree == parts[2].tree:
        return parts[1]
    dependence = _merged(operation, parts)
    if not (slopes := [part.slope for part in parts if part.slope]):
        return dependence
    constants = [part.tree for part in parts if part.tree and not part.is_timed]
    has_one_in_time = len(constants) == len(parts) - 1
    if operation == "sum":
        return dependence._replace(slope=_sum_of(slopes))
    if operation in ("negative", "product") and has_one_in_time:
        return dependence._replace(slope=_of(operation, slopes[0], *constants))
    if operation in _PERIODS or (operation == "mod" and first.slope and has_one_in_time):
        period = _over(constants[0] if constants else Number(_PERIODS[operation]), slopes[0])
        dependence = dependence._replace(periods=(*dependence.periods, period))
        if not dependence.tree:  # as in sin(t - x)
            signals = tuple(_of(operation, signal, *constants) for signal in dependence.signals)
            dependence = dependence._replace(signals=signals)
        return dependence._replace(slope=slopes[0] if operation in ("floor", "ceil") else None)
    return dependence._replace(is_irregular=True)


class _Scope(dict[str, TimeDependence]):
    def __missing__(self, name: str) -> TimeDependence:
        if name == TIME:
            return TimeDependence(Name(TIME), Name(TIME), Number(1))
        return TimeDependence(None, Name(name))


def dependences_of(
    trees: Iterable[Tree],
    definitions: Mapping[str, Tree],
    parameters: Mapping[str, float],
    varied: Collection[str],
) -> list[TimeDependence]:
    """The time dependence of each tree, in terms of time and the varied parameters alone."""
    scope = _Scope(
        {p: _constant(Name(p) if p in varied else Number(value)) for p, value in parameters.items()}
    )

    def dependence_of(tree: Tree) -> TimeDependence:
        return fold(tree, lambda value: _constant(Number(value)), scope, _apply)

    for name, tree in definitions.items():
        scope[name] = dependence_of(tree)
    return list(map(dependence_of, trees))
