"""From a model and two ranges to a whole plane: slices, curves, then regions, until they agree."""

import itertools
import logging
from collections.abc import Callable, Mapping

import numpy as np

from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.dynamics import Study
from bifur.dynamics import KINDS
from bifur.model.model import Model
from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import PointKind
from bifur.results.plane_record import PlaneCurve, PlanePoint, PlaneRecord, Region
from bifur.results.settings import Settings
from bifur.studies.allowance import Allowance
from bifur.studies.plane import regions
from bifur.studies.plane.connection_curves import ConnectionCurves
from bifur.studies.plane.cycle_curves import CycleCurves
from bifur.studies.plane.equilibrium_curves import EquilibriumCurves
from bifur.studies.plane.frame import Frame, Slice
from bifur.studies.plane.plane_points import with_orbit_points
from bifur.studies.plane.plane_remarks import review_curves, review_regions, review_slices
from bifur.studies.plane.regions import Polygon
from bifur.studies.plane.shared_cycles import with_cycles_of
from bifur.studies.remarks import Remarks
from bifur.version import library_versions

# Every curve that is not closed, and does not end on another, meets one of the outer two.
_OUTER, _INNER = (
    (3e-4, 1 - 3e-4),
    np.array([0.0913, 0.2317, 0.3679, 0.5077, 0.6366, 0.7854, 0.9159]),
)
# As shares of a range. The model's own values are often special, so their slices pass just beside
# them, unless the outer ones are near.
_BESIDE, _MARGIN = 1e-4, 0.01
_MAX_ROUNDS, _MAX_SLICES = 4, 80
# For all slices. With more than the second share of it left, every region will get its slice.
_WORK, _PLENTY = 4.2e6, 0.3
_log = logging.getLogger("bifur")


def _count_points(curves: list[PlaneCurve]) -> int:
    """It changes when a curve is added, or gives way to a longer walk along it."""
    return sum(len(curve.attracts) for curve in curves)


class _Survey:
    def __init__(self, model: Model, frame: Frame, settings: Settings, cycles: bool) -> None:
        self.model, self.frame, self.settings, self.cycles = model, frame, settings, cycles
        self.remarks, self._allowance = Remarks(), Allowance(_WORK * settings.effort**2)
        self.slices: list[Slice] = []
        self.lost: list[tuple[PointKind, np.ndarray]] = []
        own = np.array([model.parameters[name] for name in frame.names])
        inner = ((_INNER + np.arange(settings.effort)[:, None]) / settings.effort).ravel()
        for axis in 0, 1:
            shares = [
                *inner,
                *_OUTER,
                *(s + _BESIDE for s in frame.unit(own)[[1 - axis]] if _MARGIN < s < 1 - _MARGIN),
            ]
            self.slices += [self._cut(axis, float(share)) for share in shares]
        self._shared: set[tuple[int, int]] = set()
        self._share_cycles()
        plane = ParameterPlane(KINDS, model, frame.ranges)
        system = plane.system
        branches = [
            b for cut in self.slices for b in cut.diagram.branches if b.kind == "equilibrium"
        ]
        states = [
            np.column_stack([*(b.states[x] for x in system.names), b.values])[::8] for b in branches
        ]
        system.fit_metric(np.vstack([np.empty((0, len(system.names) + 1)), *states]))
        self.equilibria = EquilibriumCurves(plane, settings)
        self.connections = ConnectionCurves(plane, frame, settings)
        self.orbits = CycleCurves(
            plane, frame, settings, self.connections.curves, self.equilibria.counts
        )
        self._seed(self.slices)

    def _cut(self, axis: int, share: float) -> Slice:
        _log.info("Slice %d", len(self.slices) + 1)
        held = self.frame.held_at(axis, share)
        return self.frame.cut(self.model, axis, held, self.settings, self.cycles, self._part())

    def _part(self) -> Allowance:
        return self._allowance.part()

    def _share_cycles(self) -> None:
        for _ in range(2 * self.cycles):
            for k, other in itertools.permutations(range(len(self.slices)), 2):
                if self._allowance.is_spent:
                    return
                if (k, other) not in self._shared and sum(j == k for j, _ in self._shared) < 3:
                    before, self.slices[k] = (
                        self.slices[k],
                        with_cycles_of(self.slices[k], self.slices[other], self._part()),
                    )
                    self._shared |= {(k, other)} if self.slices[k] is not before else set()

    def _seed(self, slices: list[Slice]) -> None:
        seeds = [(cut, point) for cut in slices for point in cut.diagram.points]
        self._add(self.equilibria.add, [seed for seed in seeds if not seed[1].orbit])
        has_connections = self.cycles and self.equilibria.plane.system.dynamics.supports(
            Study.CONNECTIONS
        )
        takens = self.connections.note_takens(self.equilibria.traced) if has_connections else []
        self._add(self.connections.add, [seed for seed in seeds if seed[1].saddles])
        for place, hopf in takens:
            if not self.connections.add_from_takens(place, hopf):
                self.lost.append(("homoclinic", self.frame.unit(place[-2:])))
        cycles = (seed for seed in seeds if seed[1].period)
        self._add(self.orbits.add, sorted(cycles, key=lambda seed: seed[1].period or 0.0))

    def _add(
        self, add: Callable[[Slice, SpecialPoint], bool], seeds: list[tuple[Slice, SpecialPoint]]
    ) -> None:
        for cut, point in seeds:
            if not add(cut, point):
                self.lost.append((point.kind, self.frame.unit(cut.values(point.value))))
            of_orbits = len(self.connections.curves) + len(self.orbits.curves)
            _log.info("%d curves", len(self.equilibria.traced) + of_orbits)

    def curves(self) -> list[PlaneCurve]:
        return self.equilibria.records() + self.connections.curves + self.orbits.records()

    def named_regions(self, aliases: Mapping[str, str]) -> list[Region]:
        """A slice through each region names it, and may meet a curve that the others missed."""
        for _ in range(_MAX_ROUNDS):
            curves = self.curves()
            polygons, slivers = self._polygons(curves)
            cores, before = [regions.core_of(polygon) for polygon in polygons], len(self.slices)
            # A slice through a small region serves large ones too. Short of work, they come first.
            for core in cores[:: -1 if self._allowance.left < _PLENTY * _WORK else 1]:
                self._cut_through(core)
            self._share_cycles()
            self._seed(self.slices[before:])
            if _count_points(self.curves()) == _count_points(curves):
                break
        seen = [
            [s for cut in self.slices for s in regions.sightings(self.frame, core, cut)]
            for core in cores
        ]
        self._note_unnamed(len(slivers), sum(not found for found in seen))
        pairs = zip(regions.with_slivers(polygons, slivers), seen, strict=True)
        parts = [(polygon, regions.contents_of(found)) for polygon, found in pairs if found]
        return [
            regions.region_from(self.frame, polygon, contents, aliases)
            for polygon, contents in regions.merged(self.frame, curves, parts)
        ]

    def _polygons(self, curves: list[PlaneCurve]) -> tuple[list[Polygon], list[Polygon]]:
        """Those that get a name, the smallest first; and the slivers."""
        rough = regions.lines_of(self.frame, self.connections.curves + self.orbits.curves)
        kinds: tuple[list[Polygon], list[Polygon]] = [], []
        for polygon in sorted(regions.polygons_between(self.frame, curves), key=lambda p: p.area):
            kinds[regions.is_sliver(polygon, rough)].append(polygon)
        return kinds

    def _cut_through(self, core: Polygon) -> None:
        for axis in 0, 1:
            is_cut = any(
                regions.sightings(self.frame, core, cut) for cut in self.slices if cut.axis == axis
            )
            is_many = len(self.slices) >= _MAX_SLICES * self.settings.effort
            if not (is_cut or is_many or self._allowance.is_spent):
                self.slices.append(self._cut(axis, core.representative_point().coords[0][1 - axis]))

    def _note_unnamed(self, slivers: int, unseen: int) -> None:
        if slivers or self.orbits.hugging:
            self.remarks.add(
                "Curves of cycles and connections that lie within "
                f"{regions.SLIVER:.2%} of the ranges of another curve bound no region of their "
                "own, and beside a connection they may be left out. Narrow the ranges to see them."
            )
        if self._allowance.is_spent:
            self.remarks.add_failure(
                "The work for slices is used up, so some regions are named from few of them."
            )
        if unseen:
            self.remarks.add_failure(
                f"No slice passes through {unseen} of the regions, which are left out. Narrow the "
                "ranges, or raise effort for more."
            )

    def review(self, curves: list[PlaneCurve], found: list[Region]) -> None:
        remarks = self.remarks
        review_curves(self.frame, curves, self.lost, remarks)
        if self.orbits.is_full:
            remarks.add(
                "Only the curves of the shortest cycles were followed; raise effort for more."
            )
        if self.connections.is_full:
            remarks.add(
                "Only the first curves of connections were followed; raise effort for more."
            )
        review_regions(found, remarks)
        if not self.cycles:
            remarks.add("Cycles were not computed, so the regions name stable equilibria only.")
        review_slices(self.frame, self.slices, remarks)

    def points(self, curves: list[PlaneCurve]) -> list[PlanePoint]:
        own = self.equilibria
        orbit_points = self.connections.orbit_points + self.orbits.resonances
        return with_orbit_points(own.plane, self.frame, own.points(), curves, orbit_points)


@np.errstate(all="ignore")
def compute_plane(
    model: Model,
    ranges: dict[str, tuple[float, float]],
    name: str,
    settings: Settings,
    cycles: bool,
    aliases: Mapping[str, str],
) -> PlaneRecord:
    survey = _Survey(model, Frame(ranges), settings, cycles)
    found = survey.named_regions(aliases)
    curves = [regions.where_it_divides(survey.frame, curve, found) for curve in survey.curves()]
    survey.review(curves, found)
    return PlaneRecord(
        model=model, ranges=ranges, name=name, curves=curves, points=survey.points(curves),
        regions=found, remarks=survey.remarks.texts, complete=survey.remarks.complete,
        has_cycles=cycles, settings=settings, versions=library_versions(),
    )  # fmt: skip
