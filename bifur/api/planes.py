"""`bifur.plane`, and what it returns."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bifur.api.arguments import checked_model, checked_settings
from bifur.api.comparison import Comparison, with_comparison
from bifur.api.summarised import Summarised
from bifur.errors import InputError
from bifur.files import PathLike
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.specification import two_ranges
from bifur.reports.export import table_of
from bifur.results.plane_record import PlaneRecord, Region
from bifur.results.settings import Settings
from bifur.results.solutions import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, repr=False)
class Location:
    """One point of a plane. Its solutions are solved there, whatever boundaries are traced.

    Attributes:
        region: The one that it lies in, or None.
        solutions: The equilibria and cycles, stable or not.
        name: Of what attracts there.
    """

    region: Region | None
    solutions: list[Solution]
    name: str

    @property
    def attractors(self) -> list[Solution]:
        """The stable solutions."""
        return [solution for solution in self.solutions if solution.stable]

    def __repr__(self) -> str:
        return f"<Location: {self.name}>"


class Plane(Summarised, PlaneRecord):
    """The bifurcation curves of a model in two parameters. `bifur.plane` makes one.

    Attributes:
        curves: The curves of special points.
        points: Where curves meet, end or change their nature.
        regions: The parts with the same attractors.
        ranges: Each parameter's least and greatest value.
        remarks: Anything unusual that was met. Read them.
        complete: False if something may be missing. The remarks say what.
        model: The equations.
        name: For headings and files.
        settings: Those that it was computed with.
        versions: Of bifur, Python and the libraries.
        has_cycles: Whether cycles were sought.
        comparison: The one that was stored with it, or None.
    """

    def at(self, p: float, q: float) -> Location:
        """Solve at one point.

        Args:
            p: The first parameter.
            q: The second.

        Returns:
            Its region and its solutions.

        Raises:
            BifurError: If a value is outside its range.
        """
        from bifur.studies.plane.at_point import solutions_in
        from bifur.studies.plane.regions import region_name

        p, q = checks.number(p), checks.number(q)
        for value, (name, (low, high)) in zip((p, q), self.ranges.items(), strict=True):
            if not low <= value <= high:
                raise InputError(f"{name} = {value:g} is outside the range, {low:g} to {high:g}")
        region = next((region for region in self.regions if region.contains(p, q)), None)
        solutions = solutions_in(self, p, q, region)
        found = [solution.identity.family for solution in solutions if solution.stable]
        is_typical = region and not region.in_part and Counter(found) == Counter(region.families)
        return Location(
            region, solutions, region.name if region and is_typical else region_name(found, (), {})
        )

    def plot(
        self,
        show: str | None = None,
        *,
        ax: Any = None,
        log: bool | str | None = None,
        file: PathLike | None = None,
        comparison: Comparison | None = None,
    ) -> "Figure":
        """Draw the curves and the regions.

        Args:
            show: What colours the regions: "attractors", the default, or "persistence".
            ax: Matplotlib axes to draw on.
            log: Which axes are logarithmic: "x", "y", "xy" or "none". By default bifur chooses.
            file: Also save the figure there, as .png, .pdf or .svg.
            comparison: From `bifur.compare`. Its claimed values are drawn too.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.plane_figure import plot_plane

        return save_figure(
            plot_plane(with_comparison(self, comparison), ax, log, file is None, show), file
        )

    def save(self, path: PathLike, comparison: Comparison | None = None) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly.

        Args:
            path: The file. One that exists is replaced in one step.
            comparison: From `bifur.compare`, to be stored with it.

        Raises:
            BifurError: If the file cannot be written.
        """
        from bifur.store.plane_file import save_plane

        save_plane(with_comparison(self, comparison), path)

    def to_dataframe(self, table: str = "curves") -> Any:
        """The numbers as a table.

        Args:
            table: "curves", "points" or "regions".

        Returns:
            A pandas DataFrame.

        Raises:
            BifurError: If there is no such table, or pandas is not installed.
        """
        return table_of(self, table).dataframe()


def plane(
    model: Model,
    ranges: Mapping[str, Sequence[float]],
    *,
    cycles: bool = True,
    name: str | None = None,
    names: Mapping[str, str] | None = None,
    settings: Settings | None = None,
) -> Plane:
    """Find the curves and regions as two parameters vary.

    Args:
        model: The equations.
        ranges: Two parameters, each with its (low, high).
        cycles: False gives the curves of equilibria only, which is much faster.
        name: For headings and files; by default the model's.
        names: Your own words for attractors, such as {"S present": "prey only"}.
        settings: The choices of `bifur.Settings`.

    Returns:
        The plane. Read its `complete` and its `remarks`.

    Raises:
        BifurError: If an argument is faulty, or the model is of a kind that is not supported.
    """
    from bifur.studies.plane.whole_plane import compute_plane

    spans = checks.checked(lambda given: two_ranges(checked_model(model), given), ranges, "ranges")
    if not isinstance(names, Mapping | None):
        raise InputError(f"expected a table of names, not {names!r}", ("names",))
    aliases = {
        key: checks.checked(checks.text, text, "names", key) for key, text in (names or {}).items()
    }
    name = checks.checked(checks.text, model.name if name is None else name, "name")
    record = compute_plane(model, spans, name, checked_settings(settings), cycles, aliases)
    if not record.complete:
        logging.getLogger("bifur.results").warning(
            "The plane is incomplete. %s", " ".join(record.remarks)
        )
    return Plane(**vars(record))
