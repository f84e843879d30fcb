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
    """Which attractor each start reaches.

    attractors   those that are reached, by falling share
    fractions    each one's share of the starts; `errors` has the sampling error of each
    escaped      the share that grows without bound, leaves the bounds, or meets a singularity
    unsettled    the share that reaches no attractor in time
    starts       variable -> its value at each start; for two ranges, of shape (side, side)
    labels       of the same shape: an index of `attractors`; -1 if unsettled, -2 if escaped, and
                 -3 for a start that is outside the model's bounds
    equilibria   all of them, stable or not
    separatrices  for a model of two variables, the saddles' orbits and the cycles that repel
    """

    def plot(
        self,
        show: Sequence[str] | None = None,
        *,
        shaded: bool = True,
        ax: Any = None,
        file: PathLike | None = None,
    ) -> "Figure":
        """The basins, attractors and saddles. For a model of two variables, a phase portrait.

        show    where three or more variables vary, the two to draw
        shaded  whether to colour the basins
        """
        from bifur.plots.basin_figure import plot_basins
        from bifur.plots.canvas import save_figure

        return save_figure(plot_basins(self, show, shaded, ax, file is None), file)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly."""
        from bifur.store.basin_file import save_basins

        save_basins(self, path)

    def to_dataframe(self, table: str = "starts") -> Any:
        """A pandas table of the "starts" or the "shares"."""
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

    ranges   variable -> (low, high). By default all that `start` leaves out, around the solutions.
    start    the other variables. The model's `initial` fills what is left out.
    samples  about how many starts: by default a grid of 200 by 200, or 8192 in more variables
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
    """The phase portrait of a model of two variables: flow, nullclines, solutions, separatrices."""
    from bifur.studies.basins.whole_basins import compute_basins

    spans, start, count = checked_box(checked_model(model), ranges, None, PORTRAIT_STARTS)
    found = Basins(**vars(compute_basins(model, spans, start, count, model.name, Settings())))
    if not found.is_planar:
        raise InputError(
            "a phase portrait needs two variables, with a range for both or for none, and neither "
            "forcing nor steps; bifur.basins draws any other model"
        )
    return found.plot(shaded=False, ax=ax, file=file)
