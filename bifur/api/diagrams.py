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
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.studies.basins.request import checked_box
from bifur.tolerances import HALF_THE_DIGITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENGINES = ("native", "pydstool")
# Solving uses scratch arrays that belong to the diagram.
_solving = threading.Lock()


class Diagram(Summarised, DiagramRecord):
    """Every branch of a model over a range of one parameter. `bifur.diagram` makes one.

    Attributes:
        points: The bifurcations, by rising value.
        branches: The curves of solutions.
        regimes: The intervals with the same attractors.
        parameter: The one that varies.
        range: Its least and greatest value.
        remarks: Anything unusual that was met. Read them.
        complete: False if something may be missing. The remarks say what.
        model: The equations.
        name: For headings and files.
        settings: Those that it was computed with.
        versions: Of bifur, Python and the libraries.
        engine: "native" or "pydstool".
        has_cycles: Whether cycles were sought.
        simulated: The attractors that rest on simulation, at each value where one was seen.
        search: How hard the search for attractors has looked; None if there was none.
        shares: Those of the basins, after `with_basins`; or None.
        comparison: The one that was stored with it, or None.
    """

    def at(self, value: float) -> list[Solution]:
        """Solve for every equilibrium and cycle at one value, stable or not.

        Args:
            value: Of the parameter.

        Returns:
            The equilibria, then the cycles.

        Raises:
            BifurError: If the value is outside the range.
        """
        with _solving:
            return list(self._solver.at(self._within_range(value)))

    def attractors(self, value: float) -> list[Solution]:
        """Find what attracts at one value: the stable solutions, and what runs reach.

        Args:
            value: Of the parameter.

        Returns:
            Each has a `kind`, one `state`, a `minimum`, a `maximum` and Lyapunov `exponents`.

        Raises:
            BifurError: If the value is outside the range.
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

        Args:
            show: An expression such as "S + I", "period" or "exponent", or a list of them. By
                default, each variable.
            ax: Matplotlib axes to draw on, one for each expression.
            log: Which axes are logarithmic: "x", "y", "xy" or "none". By default bifur chooses.
            file: Also save the figure there, as .png, .pdf or .svg.
            comparison: From `bifur.compare`. Its claimed values are drawn too.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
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
        """Draw the equilibria and orbits at one value, and any connection between saddles.

        Args:
            value: Of the parameter; or the label of a point.
            show: Two or three expressions; by default the first variables.
            ax: Matplotlib axes to draw on.
            file: Also save the figure there, as .png, .pdf or .svg.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.trajectory_figures import path_of_connection, path_of_solution, plot_phase

        value = self._value_or_label(value)
        paths = [path_of_solution(solution) for solution in self.at(value)]
        paths += [
            path_of_connection(point)
            for point in self.points
            if point.saddles and math.isclose(point.value, value, rel_tol=HALF_THE_DIGITS)
        ]
        model = self.model.with_parameters({self.parameter: value})
        return save_figure(plot_phase(model, paths, show, ax, file is None), file)

    def plot_roots(
        self, value: float | str, *, ax: Any = None, file: PathLike | None = None
    ) -> "Figure":
        """Draw the eigenvalues at one value in the complex plane, and the cycles' multipliers.

        Args:
            value: Of the parameter; or the label of a point.
            ax: Matplotlib axes to draw on. The multipliers need a second.
            file: Also save the figure there, as .png, .pdf or .svg.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.root_figure import plot_roots

        solutions = self.at(self._value_or_label(value))
        return save_figure(plot_roots(self.model, solutions, ax, file is None), file)

    def _value_or_label(self, value: float | str) -> float:
        labelled = {point.label: point.value for point in self.points}
        return self._within_range(labelled.get(value, value) if isinstance(value, str) else value)

    def sensitivity(self, point: SpecialPoint | str) -> dict[str, float]:
        """Tell how a special point moves with each other parameter.

        Args:
            point: One of `points`, or its label.

        Returns:
            The derivative of its value by each parameter. NaN where a change destroys it.

        Raises:
            BifurError: If there is no such point.
        """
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
        """Add the share of starts that reaches each attractor, along the range.

        Args:
            ranges: The box of starts, as for `bifur.basins`.
            start: The values of the other variables.
            samples: About how many starts at each value; by default 1024.

        Returns:
            A copy with `shares`. Its figure has a panel for them.

        Raises:
            BifurError: If the box is faulty, or lies outside the model's bounds.
        """
        from bifur.studies.basins.whole_basins import with_shares

        return Diagram(**vars(with_shares(self, *checked_box(self.model, ranges, start, samples))))

    def verify(self, starts: int = 4) -> "Verification[Diagram]":
        """Test the diagram by simulation in each regime.

        Args:
            starts: How many at each value.

        Returns:
            What the runs reached, and a copy of the diagram with any new cycles continued.

        Raises:
            BifurError: If `starts` is no whole number from 1 to 10,000.
        """
        from bifur.studies.diagram.verification import MAX_STARTS, verify

        trials, record = verify(self, checks.count(starts, 1, MAX_STARTS, "starts"))
        return Verification(trials, Diagram(**vars(record)))

    def save(self, path: PathLike, comparison: Comparison | None = None) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly.

        Args:
            path: The file. One that exists is replaced in one step.
            comparison: From `bifur.compare`, to be stored with it.

        Raises:
            BifurError: If the file cannot be written.
        """
        from bifur.store.diagram_file import save_diagram

        save_diagram(with_comparison(self, comparison), path)

    def to_dataframe(self, table: str = "branches") -> Any:
        """The numbers as a table.

        Args:
            table: "branches", "points", "regimes", "invasions" or "shares".

        Returns:
            A pandas DataFrame.

        Raises:
            BifurError: If there is no such table, or pandas is not installed.
        """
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
    """Find every branch, bifurcation and attractor as one parameter varies.

    Args:
        model: The equations.
        parameter: The one that varies.
        range: (low, high). By default, that in the model's `ranges`.
        cycles: False gives equilibria only, which is much faster.
        engine: With "pydstool", PyCont tracks the branches, and cycles are left out.
        name: For headings and files; by default the model's.
        settings: The choices of `bifur.Settings`.

    Returns:
        The diagram. A numerical failure raises nothing: `complete` is then False, and
            `remarks` says why.

    Raises:
        BifurError: If an argument is faulty, or the model is of a kind that is not supported.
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
