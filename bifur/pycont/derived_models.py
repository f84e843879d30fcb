"""Models whose equilibria are what a curve of a map follows."""

import itertools
from collections.abc import Iterator

import numpy as np
import sympy as sp

from bifur.dynamics import system_of
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.printing import text_of
from bifur.model.size_limits import MAX_DEPTH
from bifur.model.specification import declared_names, definition_trees, equation_trees
from bifur.model.sympy_trees import text_from_sympy
from bifur.model.tree import Name, Tree, substituted
from bifur.pycont.equilibrium_paths import equilibrium_path
from bifur.pycont.generators import unconfined
from bifur.pycont.paths import Path, Spans
from bifur.pycont.points import Point, args
from bifur.studies.thresholds.sympy_model import Equations


def _new_names(model: Model) -> Iterator[str]:
    taken = declared_names(model)
    return (name for k in itertools.count() if (name := f"z{k}") not in taken)


def iterated(model: Model, period: int) -> Model:
    """The map that takes so many steps at once."""
    checks.count(period, 1, MAX_DEPTH, "period")  # each step nests the equations once more
    new, definitions = _new_names(model), {}
    meanings: dict[str, Tree] = {name: Name(name) for name in (*model.variables, *model.parameters)}

    def defined(tree: Tree) -> Name:
        definitions[name := next(new)] = text_of(substituted(tree, meanings))
        return Name(name)

    for _ in range(period):
        for name, tree in definition_trees(model).items():
            meanings[name] = defined(tree)
        meanings |= {x: defined(tree) for x, tree in equation_trees(model).items()}
    equations = {x: text_of(meanings[x]) for x in model.variables}
    try:
        return unconfined(model, equations=equations, definitions=definitions)
    except InputError as error:
        raise InputError(
            f"{period} steps of the map are too long to write out ({error.cause}); "
            "bifur.diagram follows cycles of any period",
            ("period",),
        ) from None


def _cusp_model(model: Model, spans: Spans) -> Model:
    """The model whose equilibria are a map's cusps.

    With J the Jacobian of one step's change, and B its second derivative:

    J v = 0, |v| = 1;  B(v, v) + J h = 0, v·h = 0

    The first two free parameters become variables, for the two equations on the right.
    """
    *held, free = spans
    system = system_of(model, free, spans[free], counts=True)
    own, new, n = Equations(system), _new_names(model), len(system.names)
    x, rates = sp.Matrix(own.variables), sp.Matrix(own.rates)
    v, h = (sp.Matrix([sp.Symbol(next(new)) for _ in range(n)]) for _ in range(2))
    jacobian = rates.jacobian(x)
    bend = (jacobian * v).jacobian(x) * v
    start = {own.scope[name]: model.initial[name] for name in system.names}

    def at_start(matrix: sp.Matrix) -> np.ndarray:
        return np.array([own.number(entry, start) for entry in matrix]).reshape(matrix.shape)

    null = np.linalg.svd(matrix := at_start(jacobian))[2][-1]
    start |= dict(zip(v, null, strict=True))
    second = np.linalg.lstsq(np.vstack([matrix, null]), np.append(-at_start(bend), 0.0))[0]
    unknowns = [*system.names, *map(str, [*v, *h]), *held]
    rows = [*rates, *jacobian * v, *bend + jacobian * h, v.dot(v) - 1, v.dot(h)]
    values = [*(model.initial[name] for name in system.names), *null, *second]
    return Model(
        dict(zip(unknowns, map(text_from_sympy, rows), strict=True)),
        {name: value for name, value in model.parameters.items() if name not in held},
        initial=dict(zip(unknowns, [*values, *(model.parameters[p] for p in held)], strict=True)),
    )


def cusp_path(model: Model, spans: Spans) -> Path:
    free, shown = list(spans)[-1], [*model.variables, *spans]
    path = equilibrium_path(_cusp_model(model, spans), {free: spans[free]}, "CP", {}, False)

    def plain(point: Point) -> Point:
        tangent = point.labels["CP"]["data"].V
        return Point(point[shown], {"CP": {"data": args(V={x: tangent[x] for x in shown})}})

    return path._replace(
        points=[*map(plain, path.points)], between=lambda k, s: plain(path.between(k, s))
    )
