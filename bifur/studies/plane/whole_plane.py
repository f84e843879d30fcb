"""From a model and two ranges to a whole plane: slices, curves, then regions, until they agree."""

import itertools
import logging
from collections.abc import Callable, Mapping

import numpy as np

from bifur.continuation.curves.chart import Sheet
from bifur.model.model import Model
from bifur.results.diagram_record import SpecialPoint, state_text
from bifur.results.kinds import PointKind
from bifur.results.plane_record import PlaneCurve, PlaneRecord, Region
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.studies.plane import regions
from bifur.studies.plane.connection_curves import ConnectionCurves
from bifur.studies.plane.cycle_curves import NEARBY, CycleCurves
from bifur.studies.plane.equilibrium_curves import EquilibriumCurves
from bifur.studies.plane.frame import Frame, Slice
from bifur.studies.plane.shared_cycles import with_cycles_of
from bifur.studies.remarks import Remarks, listed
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
_log = logging.getLogger("bifur")


class _Survey:
    def __init__(self, model: Model, frame: Frame, settings: Settings, cycles: bool) -> None:
        self.model, self.frame, self.settings, self.cycles = model, frame, settings, cycles
        self.remarks = Remarks()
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
        sheet = Sheet(model, frame.ranges)
        system = sheet.system
        branches = [
            b for cut in self.slices for b in cut.diagram.branches if b.kind == "equilibrium"
        ]
        states = [
            np.column_stack([*(b.states[x] for x in system.names), b.values])[::8] for b in branches
        ]
        system.fit_metric(np.vstack([np.empty((0, len(system.names) + 1)), *states]))
        self.equilibria, self.orbits = (
            EquilibriumCurves(sheet, settings),
            CycleCurves(sheet, frame, settings),
        )
        self.connections = ConnectionCurves(sheet, frame, settings)
        self._seed(self.slices)

    def _cut(self, axis: int, share: float) -> Slice:
        _log.info("Slice %d", len(self.slices) + 1)
        return self.frame.cut(
            self.model, axis, self.frame.held_at(axis, share), self.settings, self.cycles
        )

    def _share_cycles(self) -> None:
        for _ in range(2 * self.cycles):
            for k, other in itertools.permutations(range(len(self.slices)), 2):
                if (k, other) not in self._shared and sum(j == k for j, _ in self._shared) < 3:
                    before, self.slices[k] = (
                        self.slices[k],
                        with_cycles_of(self.slices[k], self.slices[other]),
                    )
                    self._shared |= {(k, other)} if self.slices[k] is not before else set()

    def _seed(self, slices: list[Slice]) -> None:
        seeds = [(cut, point) for cut in slices for point in cut.diagram.points]
        self._add(self.equilibria.add, [seed for seed in seeds if not seed[1].orbit])
        takens = self.connections.note_takens(self.equilibria.traced) if self.cycles else []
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
            followed = self.equilibria.traced, self.connections.curves, self.orbits.curves
            _log.info("%d curves", sum(map(len, followed)))

    def curves(self) -> list[PlaneCurve]:
        return self.equilibria.records() + self.connections.curves + self.orbits.records()

    def named_regions(self, aliases: Mapping[str, str]) -> list[Region]:
        """A slice through each region names it, and may meet a curve that the others missed."""
        for _ in range(_MAX_ROUNDS):
            curves = self.curves()
            polygons = sorted(regions.polygons_between(self.frame, curves), key=lambda p: p.area)
            cores, new = [regions.core_of(polygon) for polygon in polygons], []
            for core in cores:
                new += self._slices_for(core)
            self._share_cycles()
            self._seed(self.slices[len(self.slices) - len(new) :])
            if len(self.curves()) == len(curves):
                break
        seen = [
            [s for cut in self.slices for s in regions.sightings(self.frame, core, cut)]
            for core in cores
        ]
        pairs = zip(polygons[::-1], seen[::-1], strict=True)
        return [
            regions.region_from(self.frame, polygon, found, aliases)
            for polygon, found in pairs
            if found
        ]

    def _slices_for(self, core: regions.Polygon) -> list[Slice]:
        new = []
        for axis in 0, 1:
            is_cut = any(
                regions.sightings(self.frame, core, cut) for cut in self.slices if cut.axis == axis
            )
            if not is_cut and len(self.slices) < _MAX_SLICES * self.settings.effort:
                new.append(self._cut(axis, core.representative_point().coords[0][1 - axis]))
                self.slices.append(new[-1])
        return new

    def _place(self, values: np.ndarray) -> str:
        return state_text(dict(zip(self.frame.names, values, strict=True)))

    def review(self, curves: list[PlaneCurve], found: list[Region]) -> None:
        remarks = self.remarks
        for curve in curves:
            for end, index in zip(curve.ends, (0, -1), strict=True):
                place = self._place(np.array([values[index] for values in curve.values.values()]))
                if end.failed or end in (Stop.UNDEFINED, Stop.PERIOD):
                    (remarks.add_failure if end.failed else remarks.add)(
                        f"Curve {curve.label} stops at {place}: {end}."
                    )
        for kind, unit in self.lost:
            lines = (
                self.frame.unit(np.column_stack(list(c.values.values())))
                for c in curves
                if c.kind == kind
            )
            if all(np.linalg.norm(line - unit, axis=1).min() > NEARBY for line in lines):
                remarks.add(
                    f"No curve could be followed from the {kind} at "
                    f"{self._place(self.frame.values(unit))}.",
                    kind,
                )
                remarks.complete &= kind not in ("hopf", "saddle-node")
        if self.orbits.is_full:
            remarks.add(
                "Only the curves of the shortest cycles were followed; raise effort for more."
            )
        self._note_untraced(found)
        for cut in [cut for cut in self.slices if not cut.diagram.complete][:1]:
            remarks.add_failure(
                f"A slice at {self.frame.names[1 - cut.axis]} = {cut.held:.6g} is incomplete. "
                f"{' '.join(cut.diagram.remarks)}"
            )
        for text in self.slices[0].remarks_on_model:
            remarks.add(text)

    def _note_untraced(self, found: list[Region]) -> None:
        limits = [
            cut.values(b.limit)
            for cut in self.slices
            for b in cut.diagram.branches
            if b.limit is not None
        ]
        if limits:
            places = listed([f"({self._place(values)})" for values in limits], 3)
            self.remarks.add(
                f"Cycles end in a global bifurcation, such as at {places}. Its curve is not traced."
            )
        if mixed := list(dict.fromkeys(repr(region.name) for region in found if region.in_part)):
            self.remarks.add(
                f"A boundary that is not traced runs through {listed(mixed)}. The figure hatches "
                "it."
            )
        if not self.cycles:
            self.remarks.add(
                "Cycles were not computed, so the regions name stable equilibria only."
            )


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
    curves = survey.curves()
    survey.review(curves, found)
    return PlaneRecord(
        model=model, ranges=ranges, name=name, curves=curves, points=survey.equilibria.points(),
        regions=found, remarks=survey.remarks.texts, complete=survey.remarks.complete,
        has_cycles=cycles, settings=settings, versions=library_versions(),
    )  # fmt: skip
