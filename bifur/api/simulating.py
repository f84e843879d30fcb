"""`bifur.simulate`, and what it returns."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bifur.api.arguments import checked_model
from bifur.errors import InputError
from bifur.files import PathLike
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.model.specification import history_in, timed_starts
from bifur.reports import summary
from bifur.reports.export import runs_table
from bifur.results.simulation_record import SimulationRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A path with a larger error in each step says little about the model.
_COARSEST_TOLERANCE = 1e-2
# A history is checked at so many times. Of its size, so much below zero is rounding.
_HISTORY_PROBES, _ROUNDING = 1001, 1e-14


class Simulation(SimulationRecord):
    """One trajectory in `runs` for each start. The fields of the first are also its own."""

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
        """Time series: a panel for each expression, by default each variable."""
        from bifur.plots import canvas, trajectory_figures

        runs = [trajectory_figures.path_of_run(run) for run in self.runs]
        return canvas.save_figure(
            trajectory_figures.plot_series(self.model, runs, show, ax, log, file is None), file
        )

    def plot_phase(
        self, show: Sequence[str] | None = None, *, ax: Any = None, file: PathLike | None = None
    ) -> "Figure":
        """A phase portrait of two or three expressions, by default the first variables."""
        from bifur.plots import canvas, trajectory_figures

        runs = [trajectory_figures.path_of_run(run) for run in self.runs]
        return canvas.save_figure(
            trajectory_figures.plot_phase(self.model, runs, show, ax, file is None), file
        )

    def save(self, path: PathLike) -> None:
        from bifur.store.simulation_file import save_simulation

        save_simulation(self, path)

    def to_dataframe(self) -> Any:
        return runs_table(self.runs).dataframe()

    def __repr__(self) -> str:
        return summary.as_text(summary.heading(self), summary.summary_tables(self), [])


def checked_starts(model: Model, given: Any) -> list[dict[str, float | str]]:
    starts = given if isinstance(given, list | tuple) and given else [given]
    return [_start(checked_model(model), start) for start in starts]


def _start(model: Model, given: Any) -> dict[str, float | str]:
    """Text is a history."""
    read = checks.number_or_formula if model.delays else checks.number
    start: dict[str, float | str] = {
        **model.initial,
        **(timed_starts(model) if model.delays else {}),
    }
    start |= checks.table("start", given, read, model.variables, "variable")
    if missing := [name for name in model.variables if name not in start]:
        raise InputError(f"give a starting value for {', '.join(missing)}", ("start",))
    times = np.linspace(-max(model.delays, default=0.0), 0.0, _HISTORY_PROBES)
    for name, value in start.items():
        values = value
        if isinstance(value, str):
            values = checks.checked(partial(history_in, model), value, "start", name)(times)
            if not (is_finite := np.isfinite(values)).all():
                raise InputError(
                    f"this has no value at t = {times[~is_finite][-1]:.6g}", ("start", name)
                )
        if name in model.nonnegative and np.min(values) < -_ROUNDING * np.max(np.abs(values)):
            raise InputError(f"{name} is nonnegative, yet starts below 0", ("start",))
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
    """Integrate from one start or a list of them. The model's `initial` fills what is left out.

    start   with delays, a number is a constant history, and text is an expression in t up to 0
    method  the default is compiled, and turns to a stiff method by itself; or one of SciPy's
    points  this many evenly spaced times; by default, the integrator's own steps
    """
    from bifur.simulation.integration import FINEST_TOLERANCE
    from bifur.simulation.trajectories import MAX_STEPS, METHODS, simulate_one

    starts = checked_starts(model, start)
    spellings = {name.lower(): name for name in METHODS}
    method = spellings[names.resolve(str(method).lower(), spellings, "method")]
    if model.delays and method != METHODS[0]:
        raise InputError(f"SciPy's {method} cannot integrate delays; use 'auto'", ("method",))
    if not (until := checks.checked(checks.number, until, "until")) > 0:
        raise InputError("expected a positive time", ("until",))
    tolerance = checks.checked(checks.number, tolerance, "tolerance")
    if not FINEST_TOLERANCE <= tolerance <= _COARSEST_TOLERANCE:
        cause = f"expected a number from {FINEST_TOLERANCE:g} to {_COARSEST_TOLERANCE:g}"
        raise InputError(cause, ("tolerance",))
    if points is not None and not (isinstance(points, int) and 2 <= points <= MAX_STEPS):
        raise InputError(f"expected a whole number from 2 to {MAX_STEPS:,}", ("points",))
    return Simulation(
        model, tuple(simulate_one(model, s, until, method, tolerance, points) for s in starts)
    )
