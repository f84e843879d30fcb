"""`bifur.diagram`, and what it returns."""

import functools
import logging
import math
import threading
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bifur.api.arguments import checked_model, checked_settings
from bifur.api.comparison import Comparison, with_comparison
from bifur.api.summarised import Summarised
from bifur.api.verification import Verification
from bifur.errors import InputError
from bifur.files import PathLike
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.model.specification import parameter_named, range_of
from bifur.reports.export import table_of
from bifur.results.diagram_record import DiagramRecord, Solution, SpecialPoint
from bifur.results.settings import Settings
from bifur.studies.basins.request import checked_box

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENGINES = ("native", "pydstool")
# A value that was copied from a table of points has about these digits.
_AS_PRINTED = 1e-7
# Solving uses scratch arrays that belong to the diagram.
_solving = threading.Lock()


class Diagram(Summarised, DiagramRecord):
    """Every branch of a model over a range of one parameter.

    points    the bifurcations, by rising value
    branches  the curves of solutions
    regimes   the intervals with the same attractors
    remarks   anything unusual that was met; read them
    complete  False if a branch or the search stopped early, or a stretch is unexplained
    simulated  the attractors that rest on simulation, at each value where one was seen
    shares    those of the basins, after `with_basins`; or None
    comparison  the one that was stored with it, or None
    """

    def at(self, value: float) -> list[Solution]:
        """Every equilibrium and cycle at this value of the parameter, solved there."""
        with _solving:
            return list(self._solver.at(self._within_range(value)))

    def attractors(self, value: float) -> list[Solution]:
        """What attracts at this value: the stable solutions, and what runs from many starts reach.

        Each has a `kind` ("equilibrium", "cycle", "torus", "chaos" or "heteroclinic-cycle"), one
        `state`, a `minimum` and a `maximum`, and Lyapunov `exponents`.
        """
        from bifur.studies.diagram.attractors.at_value import attractors_at

        with _solving:
            return attractors_at(self, self._solver, self._within_range(value))

    def _within_range(self, value: object) -> float:
        value, (low, high) = checks.number(value), self.range
        if not low <= value <= high:
            raise InputError(
                f"{self.parameter} = {value:g} is outside the range, {low:g} to {high:g}"
            )
        return value

    @functools.cached_property
    def _solver(self) -> Any:
        from bifur.studies.diagram.reopened import Solver

        return Solver(self)

    def plot(
        self,
        show: str | Sequence[str] | None = None,
        *,
        ax: Any = None,
        log: bool | str | None = None,
        file: PathLike | None = None,
        comparison: Comparison | None = None,
    ) -> "Figure":
        """Draw the diagram: solid where stable, dashed where not.

        show  an expression such as "S + I", "period", "exponent", or a list; or else each variable
        ax    Matplotlib axes to draw on, one for each expression
        log   "x", "y", "xy" or "none"; by default the parameter's axis is chosen for clarity
        file  also save the figure, as .png, .pdf or .svg
        comparison  from `bifur.compare`: its analytic values are drawn as vertical lines
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.diagram_figure import plot_diagram

        figure = plot_diagram(
            with_comparison(self, comparison), show, ax=ax, log=log, on_screen=file is None
        )
        return save_figure(figure, file)

    def plot_phase(
        self,
        value: float | str,
        show: Sequence[str] | None = None,
        *,
        ax: Any = None,
        file: PathLike | None = None,
    ) -> "Figure":
        """The equilibria and orbits at one value, against two or three expressions.

        At a homoclinic or heteroclinic point, its orbit is drawn too. A point's label will do.
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.trajectory_figures import path_of_connection, path_of_solution, plot_phase

        value = self._value_or_label(value)
        paths = [path_of_solution(solution) for solution in self.at(value)]
        paths += [
            path_of_connection(point)
            for point in self.points
            if point.saddles and math.isclose(point.value, value, rel_tol=_AS_PRINTED)
        ]
        model = self.model.with_parameters({self.parameter: value})
        return save_figure(plot_phase(model, paths, show, ax, file is None), file)

    def plot_roots(
        self, value: float | str, *, ax: Any = None, file: PathLike | None = None
    ) -> "Figure":
        """The eigenvalues at one value, in the complex plane; with delays, the rightmost roots.

        The multipliers of cycles get a second panel. A point's label will do for the value.
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.root_figure import plot_roots

        solutions = self.at(self._value_or_label(value))
        return save_figure(plot_roots(self.model, solutions, ax, file is None), file)

    def _value_or_label(self, value: float | str) -> float:
        labelled = {point.label: point.value for point in self.points}
        return self._within_range(labelled.get(value, value) if isinstance(value, str) else value)

    def sensitivity(self, point: SpecialPoint | str) -> dict[str, float]:
        """The derivative of a point's value by each other parameter. A label will do."""
        from bifur.studies.diagram.sensitivity import sensitivities

        labelled = {each.label: each for each in self.points}
        label = point.label if isinstance(point, SpecialPoint) else point
        return sensitivities(self, labelled[names.resolve(label, labelled, "point")])

    def with_basins(
        self,
        ranges: Mapping[str, Sequence[float]] | None = None,
        start: Mapping[str, float] | None = None,
        *,
        samples: int | None = None,
    ) -> "Diagram":
        """A copy with `shares`: how many of the starts reach each attractor, along the range.

        Its figure has a panel for them. The arguments are those of `bifur.basins`.
        """
        from bifur.studies.basins.whole_basins import with_shares

        return Diagram(**vars(with_shares(self, *checked_box(self.model, ranges, start, samples))))

    def verify(self, starts: int = 4) -> "Verification[Diagram]":
        """Simulate in each regime, from this many starts, and report what the diagram lacks.

        Cycles that are found so are continued: the result's `diagram` has them.
        """
        from bifur.studies.diagram.verification import verify

        if not (isinstance(starts, int) and starts > 0):
            raise InputError(f"expected a positive whole number, not {starts!r}", ("starts",))
        trials, record = verify(self, starts)
        return Verification(trials, Diagram(**vars(record)))

    def save(self, path: PathLike, comparison: Comparison | None = None) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly."""
        from bifur.store.diagram_file import save_diagram

        save_diagram(with_comparison(self, comparison), path)

    def to_dataframe(self, table: str = "branches") -> Any:
        """A pandas table of the "branches", "points", "regimes", "invasions" or "shares"."""
        return table_of(self, table).dataframe()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}


def diagram(
    model: Model,
    parameter: str,
    range: Sequence[float] | None = None,
    *,
    cycles: bool = True,
    engine: str = "native",
    name: str | None = None,
    settings: Settings | None = None,
) -> Diagram:
    """Find every branch of the model as `parameter` runs over `range` = (low, high).

    With engine="pydstool", PyCont tracks the branches, and cycles are left out.
    """
    from bifur.studies.diagram.whole_diagram import compute_diagram

    parameter = parameter_named(checked_model(model), parameter)
    span = range_of(model, parameter, range)
    engine = names.resolve(engine, ENGINES, "engine")
    name = checks.checked(checks.text, model.name if name is None else name, "name")
    record = compute_diagram(
        model, parameter, span, name, checked_settings(settings), engine, cycles
    )
    if not record.complete:
        logging.getLogger("bifur.results").warning(
            "The diagram is incomplete. %s", " ".join(record.remarks)
        )
    return Diagram(**vars(record))
