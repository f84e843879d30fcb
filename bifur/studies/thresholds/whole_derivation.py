"""A whole derivation: the formulas first, then the diagram that confirms them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bifur.continuation.dynamics import Study
from bifur.dynamics import system_of
from bifur.errors import InputError
from bifur.model.model import Model
from bifur.model.specification import may_take
from bifur.model.tree import Tree
from bifur.results.closed_forms import Equilibrium, ReproductionNumber, Threshold
from bifur.results.settings import Settings
from bifur.studies.diagram.equilibrium_remarks import total_text
from bifur.studies.diagram.whole_diagram import compute_diagram
from bifur.studies.thresholds.formulas import Derivation
from bifur.studies.thresholds.reproduction import NextGeneration
from bifur.studies.thresholds.sympy_model import Equations
from bifur.studies.thresholds.time_limit import Budget
from bifur.tolerances import LOCATED

Span = tuple[float, float]
# A formula's value that is so many times off the model's own would stretch the range out of use.
_MAX_RATIO = 1e6
# Of the time limit. Nothing can be derived without the equations, so they get much of it.
_READING_SHARE = 0.5
# Held back for these later stages, so that the earlier ones cannot use it up.
_CANDIDATES_SHARE, _CONFIRMING_SHARE = 0.35, 0.25


@dataclass
class Derived:
    range: Span
    thresholds: list[Threshold] = field(default_factory=list)
    equilibria: list[Equilibrium] = field(default_factory=list)
    reproduction_numbers: list[ReproductionNumber] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    complete: bool = True


def _span_around(model: Model, parameter: str, values: list[float]) -> Span:
    """A range from a tenth to ten times the parameter's value, and well around each formula's."""
    if (own := model.parameters[parameter]) > 0:
        values = [value for value in values if own / _MAX_RATIO < value < own * _MAX_RATIO]
        low = min([0.1 * own, *(0.5 * value for value in values)])
        return low, max([10 * own, *(2 * value for value in values)])
    reach = max([10 * abs(own) or 1.0, *(2 * abs(value) for value in values)])
    return (-reach if may_take(model, parameter, -reach) else 0.0), reach


@np.errstate(all="ignore")
def derive(
    model: Model,
    parameter: str,
    span: Span | None,
    infected: list[str],
    new_infections: Mapping[str, Tree],
    seconds: float,
) -> Derived:
    budget = Budget(seconds)
    system = system_of(model, parameter, span or _span_around(model, parameter, []))
    result = Derived(system.span)
    result.remarks = [f"{law} is held at {total_text(t)}." for law, t in system.conserved.items()]
    if caveat := system.dynamics.caveat(Study.THRESHOLDS):
        result.remarks.append(caveat)
    equations = budget.attempt(partial(Equations, system), _READING_SHARE)
    if equations is not None:
        derivation = Derivation(equations, budget)
        budget.remaining -= (_CANDIDATES_SHARE + _CONFIRMING_SHARE) * seconds
        derivation.solve_faces()
        budget.remaining += _CANDIDATES_SHARE * seconds
        if infected:
            _add_reproduction_numbers(result, derivation, infected, new_infections)
        derivation.find_candidates()
        budget.remaining += _CONFIRMING_SHARE * seconds
        result.range = span or _span_around(
            model, parameter, budget.attempt(derivation.candidate_values) or []
        )
        _confirm(result, derivation)
    else:
        result.complete = False
    if budget.ran_out and not (
        result.complete and all(t.expression is not None for t in result.thresholds)
    ):
        result.remarks.append("Some algebra was cut short; a longer time limit may give more.")
    return result


def _is_repeat(new: Threshold, known: Threshold) -> bool:
    """Whether both have one formula and one value, as points on mirror-image branches do."""
    says_the_same = new.expression == known.expression and (
        new.expression is not None or new.condition == known.condition
    )
    return says_the_same and abs(known.value - new.value) <= LOCATED * abs(known.value)


def _confirm(result: Derived, derivation: Derivation) -> None:
    model, parameter = derivation.system.model, derivation.system.free
    diagram = compute_diagram(
        model, parameter, result.range, model.name, Settings(), "native", False
    )
    if not diagram.complete:
        result.complete = False
        result.remarks += diagram.remarks
    for point in diagram.points:
        threshold = derivation.explain(diagram, point) if derivation.budget.remaining > 0 else None
        if threshold is None:
            result.complete = False
            result.remarks.append(f"Nothing was derived for the {point.kind} at {point.value:.8g}.")
        elif not any(_is_repeat(threshold, known) for known in result.thresholds):
            result.thresholds.append(threshold)
    result.equilibria = derivation.equilibria(diagram)


def _add_reproduction_numbers(
    result: Derived, derivation: Derivation, infected: list[str], new: Mapping[str, Tree]
) -> None:
    system, equations = derivation.system, derivation.equations
    if lost := [name for name in infected if name not in system.names]:
        raise InputError(
            f"{lost[0]} is fixed by a conserved total, or nothing depends on it; start with few "
            "infected"
        )
    indices = [system.names.index(name) for name in infected]
    disease_free = derivation.faces.holding(set(range(len(system.names))) - {*indices})
    if not set(indices).isdisjoint(disease_free.present):
        raise InputError(
            f"there is no disease-free state: {', '.join(infected)} cannot stay at zero",
            ("infected",),
        )
    given = {system.names.index(name): equations.of(tree) for name, tree in new.items()}
    generation = NextGeneration(equations, indices, given)
    for face, states in derivation.states.items():
        for state in states if set(face.present).isdisjoint(indices) else []:
            if number := derivation.budget.attempt(partial(generation.at, state)):
                result.reproduction_numbers.append(number)
    result.reproduction_numbers.sort(key=lambda number: not number.stable)
    if not result.reproduction_numbers:
        result.complete = False
        result.remarks.append(
            "R0 needs a disease-free state in closed form, with new infections; none was found."
        )
