"""`bifur.basins` and `bifur.portrait`, and what they return."""

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bifur.api.arguments import checked_model, checked_settings
from bifur.api.summarised import Summarised
from bifur.errors import InputError
from bifur.files import PathLike
from bifur.model import checks
from bifur.model.model import Model
from bifur.reports.export import table_of
from bifur.results.basin_record import BasinRecord
from bifur.results.settings import Settings
from bifur.studies.basins.request import checked_box

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Enough to find the attractors, where no basin is shaded.
PORTRAIT_STARTS = 400


class Basins(Summarised, BasinRecord):
    """Which attractor each start reaches. `bifur.basins` makes one.

    Attributes:
        attractors: Those that are reached, by falling share.
        errors: The sampling error of each one's share.
        ranges: The box of starts.
        start: The values of the other variables.
        starts: Each variable's value at each start; for two ranges, of shape (side, side).
        labels: Of the same shape: an index of `attractors`; or -1 if unsettled, -2 if escaped, and
            -3 for a start outside the model's bounds.
        equilibria: All of them, stable or not.
        is_planar: Whether the two variables that vary are all that move, with no forcing, steps or
            delays.
        separatrices: If so, the saddles' orbits and the cycles that repel.
        remarks: Anything unusual that was met. Read them.
        complete: False if something may be missing. The remarks say what.
        model: The equations.
        name: For headings and files.
        settings: Those that it was computed with.
        versions: Of bifur, Python and the libraries.
    """

    def plot(
        self,
        show: Sequence[str] | None = None,
        *,
        shaded: bool = True,
        ax: Any = None,
        file: PathLike | None = None,
    ) -> "Figure":
        """Draw the basins, attractors and saddles. For two variables, that is a phase portrait.

        Args:
            show: Where three or more variables vary, the two to draw.
            shaded: Whether to colour the basins.
            ax: Matplotlib axes to draw on.
            file: Also save the figure there, as .png, .pdf or .svg.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots.basin_figure import plot_basins
        from bifur.plots.canvas import save_figure

        return save_figure(plot_basins(self, show, shaded, ax, file is None), file)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly.

        Args:
            path: The file. One that exists is replaced in one step.

        Raises:
            BifurError: If the file cannot be written.
        """
        from bifur.store.basin_file import save_basins

        save_basins(self, path)

    def to_dataframe(self, table: str = "starts") -> Any:
        """The numbers as a table.

        Args:
            table: "starts" or "shares".

        Returns:
            A pandas DataFrame.

        Raises:
            BifurError: If there is no such table, or pandas is not installed.
        """
        return table_of(self, table).dataframe()


def basins(
    model: Model,
    ranges: Mapping[str, Sequence[float]] | None = None,
    start: Mapping[str, float] | None = None,
    *,
    samples: int | None = None,
    name: str | None = None,
    settings: Settings | None = None,
) -> Basins:
    """Run from many starts, and tell which attractor each one reaches.

    Args:
        model: The equations.
        ranges: Variables, each with its (low, high). By default all that `start` leaves out,
            around the solutions.
        start: The other variables. The model's `initial` fills what is left out.
        samples: About how many starts: by default 200 by 200, or 8192 in more variables.
        name: For headings and files; by default the model's.
        settings: The choices of `bifur.Settings`.

    Returns:
        Each start's outcome, and each attractor's share.

    Raises:
        BifurError: If a variable has no value, or no start is within the model's bounds.
    """
    from bifur.studies.basins.whole_basins import compute_basins

    box = checked_box(checked_model(model), ranges, start, samples)
    name = checks.checked(checks.text, model.name if name is None else name, "name")
    record = compute_basins(model, *box, name, checked_settings(settings))
    if not record.complete:
        logging.getLogger("bifur.results").warning(
            "The basins are incomplete. %s", " ".join(record.remarks)
        )
    return Basins(**vars(record))


def portrait(
    model: Model,
    ranges: Mapping[str, Sequence[float]] | None = None,
    *,
    ax: Any = None,
    file: PathLike | None = None,
) -> "Figure":
    """Draw the flow, nullclines, solutions and separatrices of a model of two variables.

    Args:
        model: The equations.
        ranges: Both variables, each with its (low, high). By default, around the solutions.
        ax: Matplotlib axes to draw on.
        file: Also save the figure there, as .png, .pdf or .svg.

    Returns:
        The Matplotlib figure.

    Raises:
        BifurError: If the model has more variables, or forcing, steps or delays.
    """
    from bifur.studies.basins.whole_basins import compute_basins

    spans, start, count = checked_box(checked_model(model), ranges, None, PORTRAIT_STARTS)
    found = Basins(**vars(compute_basins(model, spans, start, count, model.name, Settings())))
    if not found.is_planar:
        raise InputError(
            "a phase portrait needs two variables, with a range for both or for none, and no "
            "forcing, steps or delays; bifur.basins draws any other model"
        )
    return found.plot(shaded=False, ax=ax, file=file)
