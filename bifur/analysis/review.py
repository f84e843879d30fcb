"""Remarks on a finished search: unplanned stops, degeneracy, and what was left out."""

from collections.abc import Mapping

import numpy as np

from bifur.analysis.remarks import listed
from bifur.analysis.search import Search
from bifur.continuation.curve import Curve, Sign
from bifur.continuation.faces import Face
from bifur.kernels.records import IMAGINARY, NOISE, REAL
from bifur.model.model import equation_trees, names_behind
from bifur.results.records import state_text
from bifur.results.stops import REMEDIES


def review(search: Search, curves: Mapping[str, Curve]) -> None:
    system, remarks = search.system, search.remarks
    model = system.model
    if system.free not in names_behind(model, equation_trees(model).values()):
        remarks.add(f"The equations do not depend on {system.free}.")
    for law, total in system.conserved.items():
        remarks.add(f"{law} is conserved, and held at {total:.10g}.")
    if search.undefined:
        places = listed([_where(face) for face in search.undefined], separator=", or ")
        remarks.add(
            f"The equations or their Jacobian are undefined {places}; "
            "any equilibria there are left out."
        )
    if not _note_continuum(search):
        _note_neutral(search, curves)
    for name, curve in curves.items():
        _note_stops(search, name, curve)
    _note_non_bifurcations(search)
    if not curves and not any(len(points) for points in search.degenerate.values()):
        remarks.add(
            "No equilibrium was found in this range. If there should be one, give a nearby "
            "state as `initial`."
        )


def _where(face: Face) -> str:
    absent = [name for i, name in enumerate(face.system.names) if i not in face.present]
    return f"where {' = '.join(absent)} = 0" if absent else "throughout the range"


def _note_continuum(search: Search) -> bool:
    """Singular roots at several values of the parameter are not a bifurcation but a habit."""
    for face, points in search.degenerate.items():
        usual = np.abs(points[:, :-1]) < 1e4 * search.system.sizes
        points = np.array([u for u in points[usual.all(axis=1)] if face.admits(u)])
        if len(points) and len(np.unique(points[:, -1].astype(np.float32))) >= 3:
            example = state_text(search.system.state(points[0]))
            search.remarks.add(
                "The model is degenerate: it has equilibria that are not isolated, or have an "
                f"eigenvalue that is always zero, such as {example} at "
                f"{search.system.place(points[0])}. These are not followed. Remove a redundant "
                "variable, or add the term that singles one equilibrium out."
            )
            return True
    return False


def _note_neutral(search: Search, curves: Mapping[str, Curve]) -> None:
    lines, zero, imaginary = [], [], []
    for name, curve in curves.items():
        samples = curve.samples[:, :, :-1]
        neutral = np.abs(samples[:, REAL]) <= samples[:, NOISE]
        lasting = neutral[2:] & neutral[1:-1] & neutral[:-2]
        if len(samples) > 1 and curve.is_vertical:
            lines.append(f"{search.system.place(curve.points[0])} ({name!r})")
        elif lasting.sum() >= 5:
            turning = np.abs(samples[1:-1, IMAGINARY]) > 1e5 * samples[1:-1, NOISE]
            (imaginary if turning[lasting].mean() > 0.5 else zero).append(repr(name))
    if lines:
        search.remarks.add(f"The model is degenerate at {listed(lines)}: a line of equilibria.")
    if zero or imaginary:
        kinds = [f"an eigenvalue stays at zero along {listed(zero)}"] if zero else []
        if imaginary:
            kinds.append(f"a pair stays on the imaginary axis along {listed(imaginary)}")
        search.remarks.add(
            f"The model is degenerate: {', and '.join(kinds)}. Eigenvalues cannot show such "
            "equilibria to be stable, and they are not counted as attractors."
        )


def _note_stops(search: Search, name: str, curve: Curve) -> None:
    for stop, u in zip(curve.ends, curve.points[[0, -1]], strict=True):
        if stop in REMEDIES:
            state = state_text(search.system.state(u))
            text = f"Branch {name!r} stops at {search.system.place(u)} ({state}): {stop}."
            note = search.remarks.add_failure if stop.failed else search.remarks.add
            note(f"{text} {REMEDIES[stop]}".strip())


def _note_non_bifurcations(search: Search) -> None:
    texts = {
        Sign.JUMP: "At {}, a branch turns back or an eigenvalue jumps across the axis, at a corner "
        "of the equations. This is no smooth bifurcation, and is not listed as a point.",
        Sign.TOUCH: "At {}, an eigenvalue touches the imaginary axis and turns back, as far as "
        "rounding lets one tell. No point is listed there.",
    }
    for sign, text in texts.items():
        points = [found.event.point for found in search.found if found.event.sign is sign]
        if points:
            places = dict.fromkeys(map(search.system.place, sorted(points, key=lambda u: u[-1])))
            search.remarks.add(text.format(listed(list(places))))
