"""Derived formulas, as tables, JSON and LaTeX."""

from collections.abc import Sequence
from typing import Any

from bifur.reports.export import json_text
from bifur.reports.table import Table
from bifur.results.closed_forms import Equilibrium, ReproductionNumber, Threshold

Numbers = Sequence[ReproductionNumber]


def _latex(expression: Any) -> str:
    import sympy

    return str(sympy.latex(expression))


def tables(
    thresholds: Sequence[Threshold], equilibria: Sequence[Equilibrium], numbers: Numbers
) -> list[Table]:
    states = []
    for equilibrium in equilibria:
        present = [f"{x} = {formula}" for x, formula in equilibrium.state.items() if formula != 0]
        states += [(equilibrium.branch if k == 0 else "", line) for k, line in enumerate(present)]
    first = {t.text: t for t in reversed(thresholds)}
    rows = [
        (
            t.name,
            f"{t.value:.10g}",
            f"{t.error:.0e}",
            t.text if first[t.text] is t else f"as at {first[t.text].value:.6g}",
        )
        for t in thresholds
    ]
    result = [
        Table(("branch", "state"), states, "Equilibria"),
        Table(("name", "value", "error", "formula or condition"), rows, "Thresholds"),
    ]
    generations = []
    for number in numbers:
        generations.append((number.branch, f"{number.value:.10g}", f"R0 = {number.expression}"))
        generations += [("", "", f"F = {number.F.tolist()}"), ("", "", f"V = {number.V.tolist()}")]
    if generations:
        result.append(Table(("at", "value", "formula"), generations, "Reproduction numbers"))
    return result


def as_latex(
    thresholds: Sequence[Threshold], equilibria: Sequence[Equilibrium], numbers: Numbers
) -> str:
    import sympy

    lines = [
        (
            e.branch,
            r",\quad ".join(f"{_latex(sympy.Symbol(x))} = {_latex(v)}" for x, v in e.state.items()),
        )
        for e in equilibria
    ]
    lines += [(t.name, t.latex) for t in thresholds]
    lines += [
        (n.branch, f"R_0 = {_latex(n.expression)}") for n in numbers if n.expression is not None
    ]
    return "".join(f"% {name}\n\\[ {formula} \\]\n" for name, formula in lines)


def as_json(
    thresholds: Sequence[Threshold],
    equilibria: Sequence[Equilibrium],
    numbers: Numbers,
    remarks: list[str],
) -> str:
    def texts(record: Any) -> dict[str, Any]:
        return {k: str(v) if hasattr(v, "free_symbols") else v for k, v in vars(record).items()}

    return json_text(
        {
            "thresholds": [
                texts(t) | {"condition": f"{t.condition.lhs} = {t.condition.rhs}"}
                for t in thresholds
            ],
            "equilibria": [
                {"branch": e.branch, "state": {x: str(v) for x, v in e.state.items()}}
                for e in equilibria
            ],
            "reproduction_numbers": [texts(number) for number in numbers],
            "remarks": remarks,
        }
    )
