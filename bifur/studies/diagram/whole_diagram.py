"""From a model and a range to the records of a whole diagram."""

import dataclasses
from collections import Counter
from collections.abc import Mapping

import numpy as np

from bifur.arrays import HUGE, Floats
from bifur.continuation.engines import running
from bifur.continuation.equilibria.curve import Curve, is_stable
from bifur.continuation.system import System
from bifur.dynamics import system_of
from bifur.errors import InputError
from bifur.kernels.samples import POINT, TANGENT
from bifur.kernels.segments import SAME_POINT
from bifur.model.model import Model
from bifur.results.diagram_record import LABELS, Branch, DiagramRecord, SpecialPoint
from bifur.results.identity import Family, Identity, family_of
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.attractors.probe import can_search
from bifur.studies.diagram.coverage import blas_threads, stepping_for
from bifur.studies.diagram.cycles.beyond_range import outskirts
from bifur.studies.diagram.equilibrium_remarks import review
from bifur.studies.diagram.equilibrium_search import Found, Search
from bifur.studies.diagram.persistence.regime_verdicts import by_attractors_alone
from bifur.studies.diagram.regimes import OF_EQUILIBRIA, regimes_from, stable_stretches
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.with_cycles import Extension
from bifur.studies.remarks import Remarks
from bifur.tolerances import LOCATED, ROUNDING
from bifur.version import library_versions

# Cycles may lead to equilibria that the search missed, whose Hopf points lead to more cycles.
_MOST_ROUNDS = 3


def compute_diagram(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    name: str,
    settings: Settings,
    engine: str,
    cycles: bool,
    remarks: Remarks | None = None,
    allowance: Allowance | None = None,
) -> DiagramRecord:
    """Compute a diagram's branches, points and regimes.

    `remarks`, if given, collects those on the model. An `allowance` is for one of many diagrams,
    whose chaos gets no fine scan.
    """
    size = max(map(abs, span))
    if span[1] - span[0] < LOCATED * size or not 1 / HUGE < size < HUGE:
        raise InputError("this range is too narrow or too extreme for floating point", ("range",))
    # Undefined values are expected, and checked for.
    with np.errstate(all="ignore"), blas_threads(model):
        system = system_of(model, parameter, span)
        with running(engine, system, stepping_for(system.field.size, settings)) as tracker:
            search = Search(system, tracker, settings, remarks or Remarks())
            search.run()
            for rounds_left in reversed(range(_MOST_ROUNDS)):
                record, curves, values = _of_equilibria(search, model, name, engine, cycles)
                if not (cycles and engine == "native"):
                    break
                extension = Extension(record, search.faces, curves, values, allowance)
                entering = [] if allowance else _entering(record, system, curves)
                record = extension.from_equilibria(
                    search.responding, entering, allowance is not None
                )
                if not (rounds_left and search.add(extension.cycles.strays)):
                    break
        return record


def _of_equilibria(
    search: Search, model: Model, name: str, engine: str, cycles: bool
) -> tuple[DiagramRecord, dict[str, Curve], dict[float, float]]:
    """The diagram of equilibria, its curves by name, and each special value's relative error."""
    system, remarks = search.system, search.remarks.copy()
    curves, branches = _named(system, search.curves)
    review(search, curves, remarks)
    points = _special_points(system, search.found, curves)
    if cycles and engine != "native" and any(point.kind == "hopf" for point in points):
        remarks.add("Cycles are left out: only the native engine follows them.")
    values = {
        float(event.point[-1]): OF_EQUILIBRIA if event.radius <= SAME_POINT else event.radius
        for event in (found.event for found in search.found)
    }
    regimes = regimes_from(stable_stretches(curves), system.span, values)
    record = DiagramRecord(
        model=model,
        parameter=system.free,
        range=system.span,
        name=name,
        points=points,
        branches=branches,
        regimes=by_attractors_alone(system, regimes),
        remarks=remarks.texts,
        complete=remarks.complete,
        engine=engine,
        settings=search.settings,
        versions=library_versions() | search.engine.versions,
    )
    return record, curves, values


def _entering(record: DiagramRecord, system: System, curves: Mapping[str, Curve]) -> list[Solution]:
    """The cycles of Hopf points beyond the range, each just inside it."""
    found: list[Solution] = []
    plain = dataclasses.replace(record.settings, search=False, doublings=0)
    for span, inside in outskirts(system, curves) if can_search(system, record.settings) else ():
        try:
            beyond = compute_diagram(record.model, system.free, span, "", plain, "native", True)
        except InputError:  # the model means nothing there, as where a delay is negative
            continue
        if any(branch.kind == "cycle" for branch in beyond.branches):
            found += [s for s in Solver(beyond).at(inside) if s.kind == "cycle"]
    return found


def _named(system: System, curves: list[Curve]) -> tuple[dict[str, Curve], list[Branch]]:
    """Each curve runs towards larger values; those with fewer variables present come first."""
    entries = []
    for curve in curves:
        if curve.values[0] > curve.values[-1]:
            curve.samples, curve.ends = curve.samples[::-1].copy(), curve.ends[::-1]
            curve.samples[:, TANGENT] *= -1
        states = _states_along(curve)
        greatest = abs(states).max(axis=1)
        absent = (greatest == 0).tolist()
        order = (
            -sum(absent),
            absent,
            curve.values.min(),
            np.delete(states[:, 0], system.idle).tolist(),
        )
        entries.append(
            (order, family_of(system.model, "equilibrium", greatest.tolist()), curve, states)
        )
    named, branches, seen = {}, [], Counter[Family]()
    for _, family, curve, states in sorted(entries, key=lambda entry: entry[0]):
        seen[family] += 1
        curve.identity = Identity(family, seen[family], on_branch=True)
        named[curve.identity.name] = curve
        branches.append(_branch(curve, states))
    return named, branches


def _states_along(curve: Curve) -> Floats:
    """A row for each of the model's variables."""
    system, points = curve.face.system, curve.points.copy()
    for i in curve.face.present:
        floor = system.field.floor[i]
        if not system.field.code.powers[i] and abs(points[:, i]).max() < ROUNDING * floor:
            points[:, i] = 0.0
    return system.states(points).T.copy()


def _branch(curve: Curve, states: Floats) -> Branch:
    assert curve.identity
    system, tangents = curve.face.system, curve.samples[:, TANGENT].copy()
    if len(system.kept) < len(states):
        tangents = np.column_stack([tangents @ system.lift[:, :-1].T, tangents[:, -1]])
    return Branch(
        kind="equilibrium",
        name=curve.identity.name,
        identity=curve.identity,
        values=np.minimum(np.maximum(curve.values, system.span[0]), system.span[1]),
        states=dict(zip(system.model.variables, states, strict=True)),
        stable=is_stable(curve.samples),
        eigenvalues=system.eigenvalues(curve.samples),
        tangents=tangents,
        ends=curve.ends,
        dynamics=system.dynamics.kind,
    )


def _special_points(
    system: System, events: list[Found], curves: Mapping[str, Curve]
) -> list[SpecialPoint]:
    counts: Counter[str] = Counter()
    points = []
    for found in sorted(events, key=lambda f: (f.event.point[-1], *f.event.point)):
        event, result = found.event, found.classification
        if result is None:
            continue
        # Where a range ends at 0, a vanishing term often makes the model degenerate.
        if result.is_degenerate and system.is_at_edge(event.point):
            continue
        counts[result.kind] += 1
        points.append(
            SpecialPoint(
                kind=result.kind,
                label=f"{LABELS[result.kind]}{counts[result.kind]}",
                value=min(max(float(event.sample[POINT, -1]), system.span[0]), system.span[1]),
                state=system.state(event.point),
                branches=tuple(name for name, curve in curves.items() if curve in found.curves),
                eigenvalues=system.eigenvalues(event.sample),
                residual=result.residual,
                sotomayor=result.sotomayor,
                criticality=result.criticality,
                omega=result.omega,
                l1=result.l1,
            )
        )
    return points
