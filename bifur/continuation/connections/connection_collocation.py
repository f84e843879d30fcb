"""Solving for connecting orbits by collocation, in one free parameter or in two."""

import math

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.connections.connecting_orbit import ConnectingOrbit, Tail, parameters_in
from bifur.continuation.connections.saddles import Saddle, saddle_near
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import FINE, NEAR_SINGULAR, Unsolved
from bifur.continuation.orbits.cycle import COLLAPSED, FULL_AMPLITUDE, node_times
from bifur.continuation.orbits.discretisation import Discretisation
from bifur.kernels.orbits import connecting, corrector, layout, mesh
from bifur.kernels.orbits.connecting import END, START
from bifur.kernels.orbits.layout import LOG_PERIOD, SECOND_PARAMETER, SUMMARY, Work
from bifur.kernels.orbits.tails import tail_of
from bifur.results.settings import Settings

# Of `cycle_tolerance`: the error that cutting off a tail may add to the parameter.
_TRUNCATION = 1e-3
# Of the orbit's extent. However little a cut matters, it is this near its saddle.
_GREATEST_AIM = 0.01
# A tail is left alone while its distance is within these factors of the aim.
_TOO_NEAR, _TOO_FAR = 0.03, 2.5
# Of the duration: the most that is added to a tail at once.
_LONGEST_ADDITION = 0.5
# An orbit that is this far from a saddle at its end does not lead there.
FURTHEST_CUT = 0.7
# Of a variable's extent: the square of the greatest distance at a cut.
_OVERSTEP = (_TOO_FAR * _GREATEST_AIM) ** 2
_MOST_REFITS = 12


class ConnectionCollocation(Discretisation):
    """The boundary-value problem. Within the face, both saddles have `unstable` directions."""

    is_closed = False

    def __init__(
        self, face: Face, signs: Floats, settings: Settings, unstable: int, is_singular: bool,
        frees_second: bool = False,
    ) -> None:  # fmt: skip
        super().__init__(face, signs, settings, frees_second)
        self.unstable, self._free = unstable, 2 if frees_second else 1
        self._ends = connecting.new_ends(self.size, self._free, unstable, is_singular)
        self._present, self._is_log = face.unknowns[:-1], signs != 0
        system = face.system
        self._walls = [*zip(system.lower[system.kept], system.upper[system.kept], strict=True)]

    def guess(
        self, times: Floats, states: Floats, edges: Floats, saddles: tuple[Saddle, Saddle],
        values: Floats, scales: Floats,
    ) -> ConnectingOrbit:  # fmt: skip
        """An unsolved orbit, from the kept variables at these times, with parameter `scales`."""
        duration = edges[-1] - edges[0]
        widths = np.diff(edges) / duration
        rows = self.packed(states[None], 1.0, 0.0)[:-1, 0]
        z = np.zeros((self.size + 1, len(layout.NODES), len(widths)))
        z[:-1] = [np.interp(edges[0] + duration * node_times(widths), times, row) for row in rows]
        z[LOG_PERIOD], parameters_in(z)[: self._free] = math.log(duration), values
        report = np.zeros((layout.REPORT_ROWS, self.field.size + layout.SUMMARY_SIZE))
        mesh.measure(self.work(widths), z, report)
        units, extremes = self._units(report, scales), np.zeros((2, self.field.size))
        return ConnectingOrbit(
            widths, z, np.zeros_like(z), report, np.ones(len(widths)), *saddles, units, extremes
        )

    def _units(self, report: Floats, scales: Floats) -> Floats:
        share = min(1.0, report.item(SUMMARY, layout.AMPLITUDE) / FULL_AMPLITUDE)
        return np.concatenate([share * report[layout.NEW_SCALE, : self.size], scales])

    def solve(
        self, widths: Floats, guess: Floats, normal: Floats, like: ConnectingOrbit,
        tolerance: float = FINE, patience: int = 2,
    ) -> ConnectingOrbit:  # fmt: skip
        """Solve with the guess's duration; and in two parameters, in the plane through it."""
        work, z, ends = self.work(widths), guess.copy(), self._ends
        work.scale[:] = like.units
        self.choose_rules(work, z, like.report if like.tails else None)

        def close(work: Work, normal: Floats) -> bool:
            return connecting.solve(work, ends, z, normal)

        iterations, _ = corrector.correct(
            work, close, z, normal, tolerance, patience, False, NEAR_SINGULAR
        )
        self.charge(iterations, widths)
        if not iterations:
            raise Unsolved
        report, tangent, shares = np.zeros(like.report.shape), np.empty(z.shape), widths.copy()
        self.assess(work, z, report, tangent, shares)
        if report.item(SUMMARY, layout.AMPLITUDE) < COLLAPSED * like.amplitude:
            raise Unsolved  # it has fallen onto the saddle, which meets every condition
        units = self._units(report, like.parameter_units)
        connection = ConnectingOrbit(
            widths, z, tangent, report, shares, like.source, like.target, units, 0 * like.extremes
        )
        if self._free == 2:  # the kernel knows the scale of one parameter
            first, second = like.parameter_units.tolist()
            tangent[SECOND_PARAMETER] *= second / first
        tangent /= connection.norm(tangent) + TINY
        self.follow_trace(work, connection)
        self._find_saddles(work, connection, like)
        return connection

    def _find_saddles(self, work: Work, connection: ConnectingOrbit, like: ConnectingOrbit) -> None:
        if self._free == 2:
            self.face.system.set_second(connection.z.item(SECOND_PARAMETER))
        ends, value = self._ends, connection.value
        if connection.is_homoclinic:  # the faster tail gets nearer
            side = END if like.tails and like.tails[END].rate > like.tails[START].rate else START
            connection.source = connection.target = self._moved(connection.source, side, value)
        else:
            connection.source = self._moved(connection.source, START, value)
            connection.target = self._moved(connection.target, END, value)
        connection.tails = tuple(
            Tail(*tail_of(work, ends, side, connection.report, saddle.x, connection.extremes))
            for side, saddle in enumerate((connection.source, connection.target))
        )
        if not max(connection.tails[START].distance, connection.tails[END].distance) < FURTHEST_CUT:
            raise Unsolved

    def _moved(self, saddle: Saddle, side: int, value: float) -> Saddle:
        if saddle.is_singular:
            return saddle
        u = np.zeros(self.field.size + 1)
        u[self._present], u[-1] = self._ends.places[side], value
        if found := saddle_near(saddle.face, u):
            return found
        raise Unsolved

    def _aim(self, tail: Tail) -> float:
        return float(
            min((_TRUNCATION * self.settings.cycle_tolerance) ** (1 / tail.order), _GREATEST_AIM)
        )

    def _addition(self, connection: ConnectingOrbit, side: int) -> float:
        """What to add to a tail's duration, as a share of the whole; negative to shorten it."""
        tail = connection.tails[side]
        aim = self._aim(tail)
        if tail.distance >= aim:
            added = math.log(tail.distance / aim) / (tail.rate * connection.period + TINY)
            return min(added, _LONGEST_ADDITION)
        states = self.points(connection.z[:-1, layout.MIDDLE], 0.0)[:, :-1]
        widths, saddle = connection.widths, connection.source
        if side == END:
            states, widths, saddle = states[::-1], widths[::-1], connection.target
        gaps = (abs(states - saddle.x) / saddle.units(*connection.extremes)).max(axis=1)
        return -float(widths[: max(int((gaps > aim).argmax()) - 1, 0)].sum())

    def reaches_saddles(self, connection: ConnectingOrbit, slack: float = 1.0) -> bool:
        return all(tail.distance < slack * _TOO_FAR * self._aim(tail) for tail in connection.tails)

    def refitted(self, connection: ConnectingOrbit) -> tuple[Floats, Floats, Floats]:
        """Widths, orbit and tangent, with the tails and the mesh that it needs."""
        is_long = any(tail.distance < _TOO_NEAR * self._aim(tail) for tail in connection.tails)
        if self.reaches_saddles(connection) and not is_long:
            widths = self.next_mesh(connection)
            if widths is connection.widths:
                return widths, connection.z, connection.tangent
            z, tangent = connection.on(widths, connection.z, connection.tangent)
            return widths, z, tangent
        added = [self._addition(connection, side) for side in (START, END)]
        pads = [max(share, 0.0) + connection.widths[-side] for side, share in enumerate(added)]
        e_folds = [
            pad * connection.period * tail.rate
            for pad, tail in zip(pads, connection.tails, strict=True)
        ]
        old = np.concatenate([pads[:1], connection.widths, pads[1:]])
        edges = np.append(0.0, old.cumsum())
        totals = np.cumsum([0.0, e_folds[START] + 1, *connection.shares, e_folds[END] + 1])
        first, last = np.interp([edges[1] - added[START], edges[-2] + added[END]], edges, totals)
        count = self.intervals_for(last - first)
        new = np.interp(np.linspace(first, last, count + 1), totals, edges)
        arrays = np.zeros((2, self.size + 1, len(layout.NODES), count))
        mesh.resample(
            old, self._padded(connection, pads), np.diff(new), arrays, new[0], np.empty(5)
        )
        arrays[0][LOG_PERIOD] += math.log(new[-1] - new[0])
        return np.diff(new) / (new[-1] - new[0]), *arrays

    def _padded(self, connection: ConnectingOrbit, pads: list[float]) -> Floats:
        """The orbit and its tangent with one more interval at each end. In it a population that
        is absent at the saddle goes on falling, and all else stands still."""
        arrays = np.zeros((2, *connection.z.shape[:2], len(connection.widths) + 2))
        arrays[:, :-1, :, 1:-1] = inner = np.array([connection.z[:-1], connection.tangent[:-1]])
        for padded, own in zip(arrays, (connection.z, connection.tangent), strict=True):
            padded[LOG_PERIOD], parameters_in(padded)[:] = own[LOG_PERIOD], parameters_in(own)
        for side, saddle in enumerate((connection.source, connection.target)):
            nodes, falls = inner[..., -side], self._is_log & (saddle.x[self._present] == 0)
            cut = nodes @ layout.END_VALUE if side else nodes[..., 0]
            slopes = np.where(falls, nodes @ (layout.END_SLOPE if side else layout.SLOPES[0]), 0.0)
            times = (layout.NODES + side - 1) * pads[side] / connection.widths[-side]
            arrays[:, :-1, :, -side] = cut[..., None] + slopes[..., None] * times
        return arrays

    def refined(
        self, connection: ConnectingOrbit, tolerance: float = FINE, slack: float = 1.0
    ) -> ConnectingOrbit:
        """The orbit with a mesh and tails that meet the tolerance."""
        for _ in range(_MOST_REFITS):
            if self.reaches_saddles(connection, slack) and self.is_fine_enough(connection):
                return connection
            connection = self.solve(*self.refitted(connection), connection, tolerance, 4)
        raise Unsolved

    def leading(self, saddle: Saddle) -> list[complex]:
        """The unstable and the stable eigenvalue that are nearest to the axis, within the face."""
        pairs = saddle.spectrum(self.face)[self.unstable - 1 : self.unstable + 1]
        return [complex(*pair) for pair in pairs]

    def is_between_saddles(self, connection: ConnectingOrbit) -> bool:
        saddles = (s for s in (connection.source, connection.target) if not s.is_singular)
        return all(saddle.count_unstable(self.face) == self.unstable for saddle in saddles)

    def is_within_walls(self, connection: ConnectingOrbit) -> bool:
        """Whether it is in bounds. Its ends may overstep a saddle's wall, by their error."""
        return all(
            max(lower - low, high - upper) <= _OVERSTEP * (high - low)
            for (lower, upper), (low, high) in zip(
                self._walls, connection.extremes.T.tolist(), strict=True
            )
        )

    def states(self, connection: ConnectingOrbit) -> tuple[Floats, Floats]:
        """The times of the nodes and of the end, and u at each."""
        rows = connection.z[:-1].transpose(0, 2, 1).reshape(self.size, -1)
        rows = np.column_stack([rows, connection.z[:-1, :, -1] @ layout.END_VALUE])
        times = connection.period * np.append(node_times(connection.widths).T, 1.0)
        return times, self.points(rows, connection.value)
