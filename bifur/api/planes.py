"""`bifur.plane`, and what it returns."""

import dataclasses
import logging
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
from bifur.results.diagram_record import Solution
from bifur.results.plane_record import PlaneRecord, Region
from bifur.results.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, repr=False)
class Location:
    """One point of a plane. Its solutions are solved there, whatever boundaries are traced."""

    region: Region | None
    solutions: list[Solution]
    name: str

    @property
    def attractors(self) -> list[Solution]:
        return [solution for solution in self.solutions if solution.stable]

    def __repr__(self) -> str:
        return f"<Location: {self.name}>"


class Plane(Summarised, PlaneRecord):
    """The bifurcation curves of a model in two parameters, with their points and regions."""

    def at(self, p: float, q: float) -> Location:
        """What is found at one point."""
        from bifur.studies.plane.at_point import solutions_in
        from bifur.studies.plane.regions import region_name

        p, q = checks.number(p), checks.number(q)
        for value, (name, (low, high)) in zip((p, q), self.ranges.items(), strict=True):
            if not low <= value <= high:
                raise InputError(f"{name} = {value:g} is outside the range, {low:g} to {high:g}")
        region = next((region for region in self.regions if region.contains(p, q)), None)
        solutions, found = solutions_in(self, p, q, region)
        is_typical = region and not region.in_part and sorted(found) == sorted(region.attractors)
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
        """Draw the plane. The options are those of `Diagram.plot`.

        show  what colours the regions: "attractors", the default, or "persistence"
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.plane_figure import plot_plane

        return save_figure(
            plot_plane(with_comparison(self, comparison), ax, log, file is None, show), file
        )

    def save(self, path: PathLike, comparison: Comparison | None = None) -> None:
        from bifur.store.plane_file import save_plane

        save_plane(with_comparison(self, comparison), path)

    def to_dataframe(self, table: str = "curves") -> Any:
        """A pandas table of the "curves", the "points" or the "regions"."""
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
    """Find the curves and regions as two parameters run over their ranges.

    names  your own words for attractors, such as {"S present": "prey only"}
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
