"""`bifur.simulate`, and what it returns."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bifur.api.arguments import checked_model
from bifur.api.summarised import Summarised
from bifur.errors import InputError
from bifur.files import PathLike
from bifur.model import checks, names
from bifur.model.in_time import history_in, longest_delay, timed_starts
from bifur.model.model import Model
from bifur.model.specification import has_past
from bifur.reports.export import runs_table
from bifur.results.simulation_record import SimulationRecord
from bifur.tolerances import ROUNDING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A path with a larger error in each step says little about the model.
_COARSEST_TOLERANCE = 1e-2
# A history is checked at so many times.
_HISTORY_PROBES = 1001


class Simulation(Summarised, SimulationRecord):
    """One run for each start. `bifur.simulate` makes one.

    Attributes:
        runs: The trajectories.
        times: Those of the first run; and so are the next five.
        states: Each variable's values at those times.
        final: The last state.
        outcome: The kind of attractor that it tends to, or why it has none.
        attractor: That attractor, or None.
        message: The outcome in words.
        model: The equations.
    """

    times = property(lambda self: self.runs[0].times)
    states = property(lambda self: self.runs[0].states)
    final = property(lambda self: self.runs[0].final)
    outcome = property(lambda self: self.runs[0].outcome)
    attractor = property(lambda self: self.runs[0].attractor)
    message = property(lambda self: self.runs[0].message)

    def plot(
        self,
        show: str | Sequence[str] | None = None,
        *,
        ax: Any = None,
        log: bool = False,
        file: PathLike | None = None,
    ) -> "Figure":
        """Draw time series.

        Args:
            show: An expression or a list of them, a panel for each. By default, each variable.
            ax: Matplotlib axes to draw on, one for each expression.
            log: Whether the vertical axes are logarithmic.
            file: Also save the figure there, as .png, .pdf or .svg.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots import canvas, trajectory_figures

        runs = [trajectory_figures.path_of_run(run) for run in self.runs]
        return canvas.save_figure(
            trajectory_figures.plot_series(self.model, runs, show, ax, log, file is None), file
        )

    def plot_phase(
        self, show: Sequence[str] | None = None, *, ax: Any = None, file: PathLike | None = None
    ) -> "Figure":
        """Draw the runs in phase space.

        Args:
            show: Two or three expressions; by default the first variables. With delays, one may be
                such as "N(t - tau)".
            ax: Matplotlib axes to draw on.
            file: Also save the figure there, as .png, .pdf or .svg.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots import canvas, trajectory_figures

        runs = [trajectory_figures.path_of_run(run) for run in self.runs]
        return canvas.save_figure(
            trajectory_figures.plot_phase(self.model, runs, show, ax, file is None), file
        )

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly.

        Args:
            path: The file. One that exists is replaced in one step.

        Raises:
            BifurError: If the file cannot be written.
        """
        from bifur.store.simulation_file import save_simulation

        save_simulation(self, path)

    def to_dataframe(self) -> Any:
        """The numbers as a table.

        Returns:
            A pandas DataFrame.

        Raises:
            BifurError: If pandas is not installed.
        """
        return runs_table(self.runs).dataframe()


def checked_starts(model: Model, given: Any) -> list[dict[str, float | str]]:
    starts = given if isinstance(given, list | tuple) and given else [given]
    return [_start(checked_model(model), start) for start in starts]


def _number_or_history(value: Any) -> float | str:
    if callable(value) and not hasattr(value, "free_symbols"):
        raise InputError('write a history as text, such as "1 + 0.1*sin(t)"')
    return checks.number_or_formula(value)


def _start(model: Model, given: Any) -> dict[str, float | str]:
    """One checked start, filled up from the model's `initial`. Text is a history."""
    read = _number_or_history if has_past(model) else checks.number
    start: dict[str, float | str] = {**model.initial}
    if has_past(model):
        start |= timed_starts(model)
    start |= checks.table("start", given, read, model.variables, "variable")
    if missing := [name for name in model.variables if name not in start]:
        raise InputError(f"give a starting value for {', '.join(missing)}", ("start",))
    times = np.linspace(-longest_delay(model), 0.0, _HISTORY_PROBES)
    for name, value in start.items():
        values = value
        if isinstance(value, str):
            values = checks.checked(partial(history_in, model), value, "start", name)(times)
            if not (is_finite := np.isfinite(values)).all():
                raise InputError(
                    f"this has no value at t = {times[~is_finite][-1]:.6g}", ("start", name)
                )
        if name in model.nonnegative and np.min(values) < -ROUNDING * np.max(np.abs(values)):
            where = "its history goes" if isinstance(value, str) else "starts"
            raise InputError(f"{name} is nonnegative, yet {where} below 0", ("start",))
    return {name: start[name] for name in model.variables}


def simulate(
    model: Model,
    start: Mapping[str, float | str] | Sequence[Mapping[str, float | str]] | None = None,
    until: float = 100.0,
    *,
    method: str = "auto",
    tolerance: float = 1e-10,
    points: int | None = None,
) -> Simulation:
    """Integrate in time, and name the attractor that each run tends to.

    Args:
        model: The equations.
        start: Each variable's value, or a list of such starts. The model's `initial` fills what is
            left out. With delays, a number is a constant history, and text an expression in t.
        until: The last time; for a map, the number of steps.
        method: "auto" is compiled, and turns to a stiff method by itself. Or one of SciPy's.
        tolerance: The relative error of one step.
        points: So many evenly spaced times. By default, the integrator's own steps.

    Returns:
        The runs. One that fails keeps its path so far, and says why.

    Raises:
        BifurError: If an argument is faulty, or a variable has no start.
    """
    from bifur.continuation.dynamics import Study
    from bifur.dynamics import dynamics_of
    from bifur.simulation.integration import FINEST_TOLERANCE
    from bifur.simulation.methods import METHODS
    from bifur.studies.simulate.trajectories import MAX_STEPS, simulate_one

    starts = checked_starts(model, start)
    spellings = {name.lower(): name for name in METHODS}
    method = spellings[names.resolve(str(method).lower(), spellings, "method")]
    if method != "auto":
        dynamics_of(model).require(Study.SCIPY, f"SciPy's {method}", "use 'auto'", ("method",))
    if not (until := checks.checked(checks.number, until, "until")) > 0:
        raise InputError("expected a positive time", ("until",))
    tolerance = checks.checked(checks.number, tolerance, "tolerance")
    if not FINEST_TOLERANCE <= tolerance <= _COARSEST_TOLERANCE:
        cause = f"expected a number from {FINEST_TOLERANCE:g} to {_COARSEST_TOLERANCE:g}"
        raise InputError(cause, ("tolerance",))
    points = None if points is None else checks.count(points, 2, MAX_STEPS, "points")
    return Simulation(
        model, tuple(simulate_one(model, s, until, method, tolerance, points) for s in starts)
    )
