"""Remarks on a finished search: unplanned stops, degeneracy, and what was left out."""

from collections.abc import Mapping

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve, Sign
from bifur.continuation.faces import Face
from bifur.continuation.pydstool.pycont_problem import PYCONT_REACH
from bifur.continuation.system import System
from bifur.model.specification import names_in_equations
from bifur.results.solutions import state_text
from bifur.results.stops import REMEDIES
from bifur.studies.diagram.continua import neutral_kinds
from bifur.studies.diagram.equilibrium_search import Search
from bifur.studies.remarks import Remarks, listed


def review(search: Search, curves: Mapping[str, Curve], remarks: Remarks) -> None:
    system = search.system
    model = system.model
    if system.free not in names_in_equations(model):
        remarks.add(f"The equations do not depend on {system.free}.")
    for law, total in system.conserved.items():
        remarks.add_on_model(f"{law} is conserved, and held at {total_text(total)}.")
    if idle := [model.variables[i] for i in system.idle]:
        remarks.add_on_model(
            f"No equation depends on {listed(idle)}, so bifur leaves "
            f"{'them' if idle[1:] else 'it'} out of the steady-state problem, with no limit of "
            "sign. Such a variable may change for ever, and has a value only where a conserved "
            "total gives one."
        )
    _note_poles(search, curves, remarks)
    for name, (low, high) in system.angles.items():
        remarks.add(f"{name} is an angle, so only one turn is shown: {low:.4g} to {high:.4g}.")
    if search.undefined:
        sets = [set(face.present) for face in search.undefined]
        widest = [f for f in search.undefined if not any(set(f.present) < other for other in sets)]
        where = listed([_where(face) for face in widest], separator=", or ")
        remarks.add_on_model(
            f"The equations or their Jacobian are undefined {where}; "
            "any equilibria there are left out."
        )
    if search.singular_root is not None:
        _note_continuum(search, search.singular_root, remarks)
    _note_neutral(search, curves, remarks)
    for name, curve in curves.items():
        _note_stops(search, name, curve, remarks)
        _note_missed(search, name, curve, remarks)
    _note_non_bifurcations(search, remarks)
    for text in system.dynamics.shortfalls(system):
        remarks.add_failure(text)
    _note_invasions(search, remarks)
    if not (curves or search.responding) and search.singular_root is None:
        remarks.add(
            "No equilibrium was found in this range. If there should be one, give a nearby "
            "state as `initial`."
        )


def _note_invasions(search: Search, remarks: Remarks) -> None:
    for found in search.found:
        if found.event.sign is not Sign.CROSSING:
            continue
        face = found.curves[0].face
        own = {*found.event.face.present} - {*face.present}
        invaders = (g for g in face.groups if g[0] in own and not face.system.signed[g].any())
        for caveat in filter(
            None, (search.system.dynamics.invasion_caveat(face, g) for g in invaders)
        ):
            remarks.add_on_model(caveat)


def total_text(total: float | None) -> str:
    return "its starting value, which follows the parameters" if total is None else f"{total:.10g}"


def _note_poles(search: Search, curves: Mapping[str, Curve], remarks: Remarks) -> None:
    def pole(cause: str) -> str:
        return f"the pole at {cause} = 0, which no run from the initial state can pass"

    for cause, u in search.beyond_poles.items():
        remarks.add_on_model(
            f"Equilibria beyond {pole(cause)}, are left out, such as "
            f"{state_text(search.system.state(u))}. To see them, give `initial` on their side."
        )
    for name, curve in curves.items():
        if curve in search.partly_beyond:
            beyond, cause = search.poles.beyond(curve.points)
            low, high = curve.values[beyond].min(), curve.values[beyond].max()
            remarks.add(
                f"From about {search.system.free} = {low:.4g} to {high:.4g}, {name!r} lies beyond "
                f"{pole(cause)}."
            )


def _where(face: Face) -> str:
    absent = [name for i, name in enumerate(face.system.names) if i not in face.present]
    return f"where {' = '.join(absent)} = 0" if absent else "throughout the range"


def _at(system: System, u: Floats) -> str:
    """Words for the value; none for a parameter that changes nothing, as that of basins."""
    return f" at {system.value_text(u)}" if system.free in names_in_equations(system.model) else ""


def _note_continuum(search: Search, u: Floats, remarks: Remarks) -> None:
    remarks.add_on_model(
        "The model is degenerate: it has equilibria that are not isolated, or have an "
        f"eigenvalue that is always zero, such as {state_text(search.system.state(u))}"
        f"{_at(search.system, u)}. These are not followed. Remove a redundant variable, or add "
        "the term that singles one equilibrium out."
    )


def _note_neutral(search: Search, curves: Mapping[str, Curve], remarks: Remarks) -> None:
    lines, zero, pair = [], [], []
    for name, curve in curves.items():
        if len(curve.samples) > 1 and curve.is_vertical:
            lines.append(f"{_at(search.system, curve.points[0])} ({name!r})")
        else:
            kinds = neutral_kinds(curve)
            if "zero" in kinds:
                zero.append(repr(name))
            if "pair" in kinds:
                pair.append(repr(name))
    if lines:
        remarks.add_on_model(
            f"The model is degenerate{listed(lines, separator=',')}: a line of equilibria."
        )
    findings = []
    if zero:
        findings.append(f"an eigenvalue stays at zero along {listed(zero)}")
    if pair:
        findings.append(f"a pair stays on the imaginary axis along {listed(pair)}")
    if findings:
        remarks.add_on_model(
            f"The model is degenerate: {', and '.join(findings)}. Eigenvalues cannot show such "
            "equilibria to be stable; they count as attractors only where runs settle on them."
        )


def _note_stops(search: Search, name: str, curve: Curve, remarks: Remarks) -> None:
    for stop, u in zip(curve.ends, curve.points[[0, -1]], strict=True):
        if stop in REMEDIES:
            state = state_text(search.system.state(u))
            text = f"Branch {name!r} stops at {search.system.value_text(u)} ({state}): {stop}."
            note = remarks.add_failure if stop.failed else remarks.add
            note(f"{text} {REMEDIES[stop]}".strip())


def _note_missed(search: Search, name: str, curve: Curve, remarks: Remarks) -> None:
    distance = search.system.field.distance
    for u in curve.missed:
        if all(distance(u, found.event.point) > PYCONT_REACH for found in search.found):
            remarks.add_failure(
                f"An eigenvalue of branch {name!r} crosses the imaginary axis near "
                f"{search.system.value_text(u)}, but PyCont located no point there."
            )


def _note_non_bifurcations(search: Search, remarks: Remarks) -> None:
    texts = {
        Sign.JUMP: "At {}, a branch turns back or an eigenvalue jumps across the axis, at a corner "
        "of the equations. This is no smooth bifurcation, and is not listed as a point.",
        Sign.TOUCH: "At {}, an eigenvalue touches the imaginary axis and turns back, as far as "
        "rounding lets one tell. No point is listed there.",
    }
    for sign, text in texts.items():
        points = [found.event.point for found in search.found if found.event.sign is sign]
        if points:
            where = dict.fromkeys(
                map(search.system.value_text, sorted(points, key=lambda u: u[-1]))
            )
            remarks.add(text.format(listed(list(where))))
