"""A worker's short tasks: reading a model's text, and presenting a stored result."""

import base64
import functools
from pathlib import Path
from typing import Any

import bifur
from bifur.dynamics import dynamics_named
from bifur.errors import InputError
from bifur.files import decoded
from bifur.model import checks, names
from bifur.model.readers import ImportOptions, model_from_source
from bifur.model.specification import shown_in
from bifur.plots.canvas import rendered
from bifur.plots.diagram_figure import plot_diagram
from bifur.plots.plane_figure import plot_plane
from bifur.reports.export import brief, json_text, plain, table_of
from bifur.results.labels import labels_of
from bifur.scenarios.writer import scenario_text
from bifur.studies.claims.plane_claims import read_plane_claims
from bifur.studies.claims.reading import read_claims


@functools.lru_cache(maxsize=2)
def stored(file: str) -> Any:
    """The result in a job's file, from a cache, since that file never changes."""
    return bifur.load(file)


def diagram_or_plane_in(file: str, field: str = "id") -> bifur.Diagram | bifur.Plane:
    if not isinstance(result := stored(file), bifur.Diagram | bifur.Plane):
        raise InputError("this job's result is neither a diagram nor a plane", (field,))
    return result


def read_model(
    text: str, name: str, nonnegative: Any, use: str | None, ignore_events: bool, period: Any
) -> Any:
    stem = names.file_stem(checks.checked(checks.text, name, "name"))
    options = ImportOptions(use=use, ignore_events=ignore_events)
    model = model_from_source(decoded(checks.text(text).encode(), stem), Path(stem), options)
    given = {"nonnegative": nonnegative, "period": period}
    changes = {key: value for key, value in given.items() if value is not None}
    return plain(bifur.Model(**model.to_dict() | changes))


def check_upload(file: str) -> dict[str, Any]:
    result = bifur.load(file)
    return {"name": checks.text(result.name), "result": brief(result)}


def check_claims(file: str, claims: Any) -> None:
    if isinstance(result := diagram_or_plane_in(file, "job"), bifur.Plane):
        read_plane_claims(result, claims)
    else:
        read_claims(result.model, result.parameter, claims)


def export(
    file: str,
    kind: str,
    show: list[str],
    log: str | None,
    table: str | None,
    at: float | None,
    roots: bool,
) -> str:
    """The result in this format, as bytes in Base64."""
    result = stored(file)
    if kind == "json":
        data = json_text(result, indent=None).encode()
    elif kind == "csv":
        data = checks.checked(functools.partial(table_of, result), table, "table").csv().encode()
    else:
        from matplotlib import pyplot

        is_at = at is not None or roots
        try:
            figure = _figure_at(result, at, show, roots) if is_at else _figure(result, show, log)
        finally:
            pyplot.close("all")
        data = rendered(figure, kind)
    return base64.b64encode(data).decode()


def _figure_at(result: Any, at: float | None, show: list[str], roots: bool) -> Any:
    if at is None or not isinstance(result, bifur.Diagram):
        raise InputError("this needs a diagram, and a value of its parameter", ("at",))
    try:
        return result.plot_roots(at) if roots else result.plot_phase(at, show)
    except InputError as error:
        raise error if error.place else error.at("at") from None


def _figure(result: Any, show: list[str], log: str | None) -> Any:
    if isinstance(result, bifur.Diagram):
        return plot_diagram(result, show, log=log)
    if isinstance(result, bifur.Plane):
        return plot_plane(result, None, log, False, show if show == ["persistence"] else None)
    if isinstance(result, bifur.Simulation):
        return result.plot(show or None, log=log in ("y", "xy"))
    if isinstance(result, bifur.Basins):
        return result.plot(show)
    return result.plot(log=log)


def scenario(file: str, show: list[str], log: str | None, aliases: dict[str, str]) -> str:
    result = stored(file) if isinstance(stored(file), bifur.Basins) else diagram_or_plane_in(file)
    for text in [] if isinstance(result, bifur.Plane) and show == ["persistence"] else show:
        checks.checked(functools.partial(shown_in, result.model), text, "show")
    return scenario_text(result, show, log, aliases)


def solutions(file: str, at: list[float]) -> Any:
    result: Any = diagram_or_plane_in(file)
    is_plane = isinstance(result, bifur.Plane)
    if len(at) != (2 if is_plane else 1):
        raise InputError(f"expected {'two values' if is_plane else 'one value'}")
    found = {"solutions": result.at(*at).solutions if is_plane else result.at(*at)}
    if not is_plane:
        found["attractors"] = result.attractors(*at)
    others = [a for a in found.get("attractors", ()) if not a.identity.on_branch]
    listed = [*found["solutions"], *others]
    notations = [dynamics_named(solution.dynamics).notation._asdict() for solution in listed]
    return plain({**found, "labels": labels_of(listed), "notations": notations})
