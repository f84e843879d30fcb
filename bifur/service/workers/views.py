"""What the explorer draws: the lines, marks and tables of the library's own figures and reports."""

import json
from typing import Any

import contourpy
import numpy as np
from matplotlib.colors import to_hex

import bifur
from bifur.plots.diagram_figure import is_clearer_in_logarithms
from bifur.plots.orbit_dots import is_orbit_diagram, lesser_maxima
from bifur.plots.panel import Panel, colours_of, stretches
from bifur.plots.plane_figure import CURVE_COLOURS, pieces_of, region_colours
from bifur.reports import summary
from bifur.reports.comparison_tables import comparison_table
from bifur.reports.export import plain
from bifur.reports.regime_lines import regime_groups, regime_lines
from bifur.reports.table import Table
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.diagram_record import with_values
from bifur.service.workers.short_tasks import stored
from bifur.studies.claims.plane_claims import claim_outlines
from bifur.studies.diagram.attractors.orbit_diagram import denser
from bifur.studies.plane.frame import Frame

Drawing = dict[str, Any]
_SIMULATED_COLOUR = "#555555"
_MAX_STRIPES = 4  # in the band of one regime


def view(file: str, show: str | None) -> Any:
    if isinstance(result := stored(file), bifur.Diagram | bifur.Plane):
        return view_of(result, show)
    # Any other result is shown as the library's own figure.
    heading, tables = summary.heading(result), summary.summary_tables(result)
    shown = {"title": heading, "model": result.model, "remarks": result.remarks, "tables": tables}
    return plain(shown | {"is_picture": True})


def view_of(result: bifur.Diagram | bifur.Plane, show: str | None) -> Any:
    drawing = _plane(result) if isinstance(result, bifur.Plane) else _diagram(result, show)
    compared = result.comparison
    tables = summary.summary_tables(result)[:2]
    return plain(
        drawing
        | {
            "title": summary.heading(result),
            "model": result.model,
            "remarks": summary.notes(result),
            "has_cycles": result.has_cycles,
            "tables": tables,
            "claims": json.loads(compared.claims) if compared else [],
            "comparison": _claims_table(compared) if compared else None,
        }
    )


def _claims_table(compared: ComparisonRecord) -> Table:
    return comparison_table(compared, with_claims=any(row.name != row.claim for row in compared))


def _diagram(diagram: bifur.Diagram, show: str | None) -> Drawing:
    usual = with_values((b.states for b in diagram.branches), diagram.model.variables)
    panel = Panel(diagram, show or usual[0], denser(diagram)[::2])
    lines = [
        {"name": name, "branch": branch.name, "colour": colour}
        | {"x": branch.values[part], "y": heights[part], "dashed": not is_stable}
        | {
            "faint": panel.is_crowded and not is_stable,
            "note": "stable" if is_stable else "unstable",
        }
        for branch, own, (name, colour) in zip(
            diagram.branches, panel.lines, colours_of(diagram), strict=True
        )
        for heights in own
        for part, is_stable in stretches(branch)
    ]
    for branch, (name, colour) in zip(diagram.branches, colours_of(diagram), strict=True):
        if is_orbit_diagram(diagram) and panel.is_envelope(branch):
            # A gap after each segment keeps them apart within one line.
            parts = [np.vstack([s, (np.nan, np.nan)]) for s in lesser_maxima(branch, panel.heights)]
            x, y = np.vstack([np.empty((0, 2)), *parts]).T
            style = {"dashed": False, "faint": False, "note": "a lesser maximum"}
            if parts:
                line = {"name": name, "branch": branch.name, "colour": colour, "x": x, "y": y}
                lines.append(line | style)
    points = [
        {"label": p.label, "kind": p.kind, "x": p.value, "y": panel.height_of(p)}
        | {"branch": p.branches[0], "state": p.state, "faint": bool(panel.is_crowded and p.period)}
        | ({"orbit": p.orbit} if p.saddles else {})
        for p in diagram.points
    ]
    lines += [
        {"name": p.kind, "colour": CURVE_COLOURS[p.kind], "x": [p.value] * 2, "y": reach}
        | {"dashed": False, "faint": False, "note": f"the orbit of {p.label}"}
        for p in diagram.points
        if len(reach := panel.reach_of(p))
    ]
    overlays = [
        {"name": row.name, "verdict": row.verdict, "value": row.analytic}
        for row in diagram.comparison or ()
        if row.quantity == diagram.parameter and row.analytic is not None
    ]
    return {
        "ranges": {diagram.parameter: diagram.range},
        "show": panel.text,
        "heights": panel.extent(),
        "log": [is_clearer_in_logarithms(diagram), False],
        "lines": lines,
        "dots": [
            {"name": name, "colour": colour, "x": dots[:, 0], "y": dots[:, 1]}
            for name, (colour, dots) in panel.dot_groups().items()
        ],
        "points": points,
        "overlays": overlays,
        "regions": [],
        "places": [[(run[0].low + run[-1].high) / 2] for run in regime_groups(diagram)],
        "band": _band(diagram),
    }


def _band(diagram: bifur.Diagram) -> list[Drawing]:
    """The printed regimes. Each has a stripe in the colour of each attractor's branch."""
    branches = zip(diagram.branches, colours_of(diagram), strict=True)
    colours = {branch.identity: colour for branch, (_, colour) in branches}
    return [
        {"low": run[0].low, "high": run[-1].high, "name": line[2]}
        | {
            "colours": [
                colours.get(a.identity, _SIMULATED_COLOUR) for a in run[0].attractors[:_MAX_STRIPES]
            ]
        }
        for run, line in zip(regime_groups(diagram), regime_lines(diagram), strict=True)
    ]


def _plane(plane: bifur.Plane) -> Drawing:
    import shapely

    colours, (p, q) = region_colours(plane), plane.parameters
    lines = [
        {"name": curve.kind, "colour": CURVE_COLOURS[curve.kind], "faint": not attracts}
        | {"x": curve.values[p][part], "y": curve.values[q][part], "dashed": is_subcritical}
        | {"note": f"{curve.label} of {curve.branch}{', subcritical' if is_subcritical else ''}"}
        for curve in plane.curves
        for part, attracts, is_subcritical in pieces_of(curve)
    ]
    regions = [
        {"name": r.name, "colour": to_hex(colours[r.attractors]), "hatched": bool(r.in_part)}  # type: ignore[arg-type]
        | {"rings": r.rings}
        for r in plane.regions
    ]
    shapes = (shapely.Polygon(r.rings[0], r.rings[1:]) for r in plane.regions)
    return {
        "ranges": plane.ranges,
        "log": Frame(plane.ranges).is_log,
        "lines": lines,
        "points": [
            {"label": point.label, "kind": point.kind, "x": point.values[p], "y": point.values[q]}
            | {"state": point.state}
            for point in plane.points
        ],
        "overlays": _claimed_curves(plane),
        "regions": regions,
        "places": [shape.representative_point().coords[0] for shape in shapes],
    }


def _claimed_curves(plane: bifur.Plane) -> list[Drawing]:
    curves = []
    for row, grid in claim_outlines(plane):
        lines: Any = contourpy.contour_generator(*grid).lines(0) if grid else []
        curves += [
            {"name": row.name, "verdict": row.verdict, "x": line[:, 0], "y": line[:, 1]}
            for line in lines
        ]
    return curves
