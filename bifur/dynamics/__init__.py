"""The kinds of dynamics. Each is a folder here, and an entry of `KINDS`.

No code above this package asks which kind a model has: it asks the kind to do the work. See
`continuation/dynamics.py`.
"""

from typing import Any

from bifur.continuation.dynamics import Dynamics, Study
from bifur.continuation.system import System
from bifur.dynamics.delayed import Delayed
from bifur.dynamics.discrete import Discrete
from bifur.dynamics.forced import Forced
from bifur.dynamics.ordinary import Ordinary
from bifur.model.model import Model
from bifur.model.specification import has_delays, timing_in
from bifur.results.kinds import DynamicsKind

KINDS: tuple[Dynamics, ...] = (Ordinary(), Forced(), Discrete(), Delayed())


def system_of(model: Model, free: str, span: tuple[float, float], **options: Any) -> System:
    """The model made ready for continuation and runs. The options are those of `System`."""
    return System(KINDS, model, free, span, **options)


def dynamics_of(model: Model) -> Dynamics:
    """The kind that a model has at its own values of the parameters."""
    is_timed, has_past = timing_in(model) is not None, has_delays(model)
    return next(each for each in KINDS if each.describes(model, is_timed, has_past))


def dynamics_named(kind: DynamicsKind) -> Dynamics:
    """The kind that a record has."""
    return next(each for each in KINDS if each.kind == kind)


def table_of_studies() -> str:
    """What works for what, in Markdown."""
    rows = [["", *(each.notation.plural for each in KINDS)], ["---"] * (1 + len(KINDS))]
    rows += [[study.value, *(each.studies.get(study, "no") for each in KINDS)] for study in Study]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
