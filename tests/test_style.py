"""Habits of style that no linter checks."""

import ast
import re
from pathlib import Path
from typing import get_args

import pytest
from helpers import ROOT

import bifur
from bifur.dynamics import table_of_studies
from bifur.results.kinds import DynamicsKind

PACKAGE = Path(bifur.__file__).parent
LITERALS = ast.List, ast.ListComp, ast.Tuple, ast.JoinedStr
FLAG = re.compile(r"_?(is|has|can|may)_")


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", "")


def is_condition(node):
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()):
            return True
        case ast.BoolOp(values=values):
            return all(map(is_condition, values))
        case ast.Call(func=function):
            return name_of(function) in ("bool", "any", "all") or is_condition(function)
    return bool(FLAG.match(name_of(node)))


def is_literal(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, LITERALS)


def factors_of(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return factors_of(node.left) + factors_of(node.right)
    return [node]


def lines_that_multiply_by_a_condition(source):
    products = ((node, factors_of(node)) for node in ast.walk(ast.parse(source)))
    return {
        node.lineno
        for node, factors in products
        if any(map(is_literal, factors)) and any(map(is_condition, factors))
    }


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ("[x] * (a < b)", True),
        ("(not a) * (x,)", True),
        ("'s' * bool(a)", True),
        ("f'{x}' * any(a)", True),
        ("[x] * a.all()", True),
        ("[x] * 2 * self.is_open", True),
        ("[x] * has_past(model)", True),
        ("[x] * (can_fold and not may_cancel)", True),
        ("[x] * count", False),
        ("[x] * (count or 1)", False),
        ("'-' * len(island)", False),
        ("values * (values > 0)", False),
    ],
)
def test_the_check_tells_a_condition_from_a_count(source, is_found):
    assert bool(lines_that_multiply_by_a_condition(source)) == is_found


def test_no_literal_is_multiplied_by_a_condition():
    places = [
        f"{file.relative_to(PACKAGE).as_posix()}:{line}"
        for file in sorted(PACKAGE.rglob("*.py"))
        for line in sorted(lines_that_multiply_by_a_condition(file.read_text(encoding="utf-8")))
    ]
    assert not places, "write an `if` or a conditional expression at\n" + "\n".join(places)


# Packages that may know which kind of dynamics a model has; and a file that stores its arguments.
MAY_ASK = ("model", "results", "kernels", "continuation", "simulation", "dynamics")
EXEMPT = ("store/model_group.py",)
TELLTALES = {
    "discrete", "delays", "forcing", "lags", "feels_forcing", "is_forced", "trivial_multipliers",
    "SELF_TIMED", "Ordinary", "Forced", "Discrete", "Delayed",
}  # fmt: skip


def asks_for_the_kind(node):
    match node:
        case ast.Attribute(attr=name) | ast.alias(name=name) if name in TELLTALES:
            return True
        case ast.Compare(left=left, comparators=others):
            sides = [part for side in (left, *others) for part in ast.walk(side)]
            texts = {part.value for part in sides if isinstance(part, ast.Constant)}
            return bool(texts & {*get_args(DynamicsKind)})
    return False


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ("model.discrete", True),
        ("x = 1 if system.lags else 2", True),
        ("branch.dynamics == 'map'", True),
        ("dynamics.kind in ('flow', 'delay')", True),
        ("from bifur.dynamics.forced import Forced", True),
        ("dynamics.supports(Study.BASINS)", False),
        ("Model(equations, discrete=True)", False),
    ],
)
def test_the_check_tells_a_question_for_the_kind(source, is_found):
    assert any(map(asks_for_the_kind, ast.walk(ast.parse(source)))) == is_found


def test_nothing_above_the_dynamics_asks_for_their_kind():
    files = {file.relative_to(PACKAGE).as_posix(): file for file in PACKAGE.rglob("*.py")}
    places = [
        f"{name}:{node.lineno}"
        for name, file in sorted(files.items())
        if name.split("/")[0] not in MAY_ASK and name not in EXEMPT
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if asks_for_the_kind(node)
    ]
    assert not places, "let the `Dynamics` do the work at\n" + "\n".join(places)


def test_the_manual_has_the_table_that_the_dynamics_declare():
    assert table_of_studies() in (ROOT / "docs/index.md").read_text(encoding="utf-8")
