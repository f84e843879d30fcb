"""A diagram in brief, for reading."""

from collections.abc import Sequence

from bifur.reports.basin_tables import basins_heading, basins_tables
from bifur.reports.ensemble_tables import (
    ensemble_heading,
    ensemble_tables,
)
from bifur.reports.plane_tables import plane_heading, plane_tables
from bifur.reports.regime_lines import regime_lines, shows_persistence
from bifur.reports.table import Table, escaped, printable
from bifur.results.any_result import Result
from bifur.results.basin_record import BasinRecord
from bifur.results.branch_labels import details_of
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.results.ensemble_record import EnsembleRecord
from bifur.results.labels import labels_of
from bifur.results.plane_record import PlaneRecord
from bifur.results.simulation_record import SimulationRecord
from bifur.results.solutions import Solution, state_text


def heading(diagram: Result) -> str:
    if isinstance(diagram, BasinRecord):
        return basins_heading(diagram)
    if isinstance(diagram, PlaneRecord):
        return plane_heading(diagram)
    if isinstance(diagram, EnsembleRecord):
        return ensemble_heading(diagram)
    if isinstance(diagram, SimulationRecord):
        return diagram.model.name
    low, high = diagram.range
    incomplete = "" if diagram.complete else " (INCOMPLETE)"
    engine = "" if diagram.engine == "native" else f", by {diagram.engine}"
    return f"{diagram.name}: {diagram.parameter} from {low:.10g} to {high:.10g}{engine}{incomplete}"


def notes(result: Result) -> list[str]:
    """Its remarks; and for a diagram, how hard the search for attractors has looked."""
    search = result.search if isinstance(result, DiagramRecord) else None
    return [*result.remarks, str(search)] if search else list(result.remarks)


def _details(point: SpecialPoint) -> str:
    numbers = {"omega": point.omega, "l1": point.l1, "period": point.period}
    numbers["saddle quantity"] = point.saddle_quantity
    parts = [f"{name}={value:.6g}" for name, value in numbers.items() if value is not None]
    parts += [f"to {state_text(state)}" for state in (point.saddles or [])[1:]]
    words = [point.criticality, point.snic and "on a cycle", point.saddle_focus and "saddle-focus"]
    return ", ".join(str(part) for part in [*words, *parts] if part)


def summary_tables(diagram: Result) -> list[Table]:
    if isinstance(diagram, BasinRecord):
        return basins_tables(diagram)
    if isinstance(diagram, PlaneRecord):
        return plane_tables(diagram)
    if isinstance(diagram, EnsembleRecord):
        return ensemble_tables(diagram)
    if isinstance(diagram, SimulationRecord):
        runs = [(run.origin, run.message) for run in diagram.runs]
        return [Table(("start", "outcome"), runs, "Runs")]
    points = [
        (p.label, p.kind, f"{p.value:.10g}", state_text(p.state), _details(p))
        for p in diagram.points
    ]
    regimes = regime_lines(diagram)
    persists = ("all persist",) if shows_persistence(diagram) else ()
    branches: list[tuple[str, ...]] = [
        (b.name, f"{b.values.min():.8g}", f"{b.values.max():.8g}", str(b.stop))
        for b in diagram.branches
    ]
    columns: tuple[str, ...] = ("name", "from", "to", "stop")
    if any(details := details_of(diagram.branches)):
        columns += ("details",)
        branches = [(*row, text) for row, text in zip(branches, details, strict=True)]
    return [
        Table(("label", "kind", diagram.parameter, "state", "details"), points, "Special points"),
        Table(("from", "to", "attractors", *persists), regimes, "Regimes"),
        Table(columns, branches, "Branches"),
    ]


def sensitivity_table(diagram: DiagramRecord, slopes: dict[str, dict[str, float]]) -> Table:
    others = [name for name in diagram.model.parameters if name != diagram.parameter]
    rows = [(name, *(f"{each[name]:.8g}" for each in slopes.values())) for name in others]
    return Table(("by", *slopes), rows, f"Derivatives of {diagram.parameter}")


def solutions_table(solutions: Sequence[Solution], title: str) -> Table:
    rows = [
        (label, s.kind, "stable" if s.stable else "unstable", s.description)
        for label, s in zip(labels_of(solutions), solutions, strict=True)
    ]
    return Table(("branch", "kind", "stability", "state"), rows, title)


def as_text(title: str, tables: Sequence[Table], remarks: Sequence[str]) -> str:
    parts = [table.text() if table.rows else f"{table.title}: none" for table in tables]
    return printable("\n".join([title, *parts, *(f"Note: {remark}" for remark in remarks)]))


def as_html(title: str, tables: Sequence[Table], remarks: Sequence[str]) -> str:
    parts = [t.html() if t.rows else f"<p>{escaped(t.title)}: none</p>" for t in tables]
    notes = [f"<p>Note: {escaped(remark)}</p>" for remark in remarks]
    return f"<div><p><b>{escaped(title)}</b></p>{''.join(parts + notes)}</div>"
