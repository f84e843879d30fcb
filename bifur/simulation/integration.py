"""Stepping through time. A population is integrated as its logarithm: see `populations.py`."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.field import coordinates_of, scattered
from bifur.continuation.system import System
from bifur.kernels.integrator import layout
from bifur.kernels.integrator.advance import advance
from bifur.kernels.integrator.layout import STEP, STEPS, TIME
from bifur.kernels.integrator.methods import linearise
from bifur.kernels.integrator.rarity import ABOVE_EMPTY, BOTTOM, EMPTY, NEAR_THE_BOTTOM, SHALLOW
from bifur.kernels.orbits.mesh import DIP_ALLOWANCE
from bifur.kernels.rates import LOWEST_LOG
from bifur.simulation.extended_tape import NO_TAPE, tape_of
from bifur.simulation.history import History, Memory, readers_of
from bifur.simulation.outcomes import DIES_OUT, Failure
from bifur.simulation.populations import signs_at, vanishing_alone
from bifur.simulation.runaway import manner_of_growth
from bifur.simulation.segment import Segment
from bifur.simulation.targets import Target
from bifur.tolerances import HALF_THE_DIGITS, SAME

# Beyond this many times its typical or starting size, a variable is not followed further.
BLOWN_UP = 1e15
# A run that has grown so many times, and is stuck or still grows, is on its way to infinity.
GROWN = 1e4
# A variable's size is at most so many times its start, so that a small start keeps its digits.
# A start below this share of the size is as good as zero.
_HEADROOM, _AS_ZERO = 1e3, 1e-60
# Of a variable's size. Below this, its error is held in absolute terms, since it may pass zero.
_SMALL = 1e-4
# Errors add up over the steps, so only a dip of so many absolute tolerances crosses a wall.
_WALL_SLACK = 1e3
# Just above the least relative tolerance that SciPy takes, which is 100 times the rounding error.
FINEST_TOLERANCE = 1e-13
# Of runs that only have to show where they lead: for one, and for the many of a search. What they
# reach is solved for afterwards.
ROUGH_TOLERANCE, SEARCH_TOLERANCE = 1e-7, 3e-6
# Of the fastest time scale. A step grows fivefold at a time, so a short first one costs little.
_FIRST_STEP = 1e-2
# Of the same: a step of second order is exact to rounding, or nearly, if it is so short.
_FLOOD_STEP = 1e-6
# A logarithm that rests on the bottom is within this of it, in any units of time.
_AT_THE_BOTTOM = 100
# In the slowest time scales. A stiff method gets there in a few hundred steps, if all is at rest.
FOREVER = 1e12
MOST_TANGENTS = 8
# Of a run that looks once at where a start leads: a hundred turns or so.
SHORT_RUN = 5000
# Of one run that a user asks for.
MAX_STEPS = 1_000_000
# A quotient that is 0/0 is tried with its populations in so many ratios.
_RATIOS = 8
# The work of a step that reads and keeps a past, beside a plain one.
_COST_WITH_A_PAST = 1.3
_NO_TIMES = np.empty(0)


class Integrator:
    """A run that can be started again and again, with the same variables absent.

    signs    ±1 for each of the `moving` variables that is a logarithm, and otherwise 0
    work     beyond its own steps: those of tangent vectors, and that of solving for cycles
    failure  None, or why it can go no further: an outcome and a sentence
    epoch    what to add to `time` in such a sentence, if that has been set back to 0
    arrival  None, or the index of the target that it has reached
    history  None, or with delays its past, which is constant at the start
    """

    # The work of one step; and the time that a step takes to get beyond a wall.
    step_cost, jump = 1.0, 0

    def __init__(
        self, system: System, moving: Sequence[int], signs: Floats, tolerance: float,
        ceiling: float = BLOWN_UP, is_reversed: bool = False,
    ) -> None:  # fmt: skip
        field, code = system.field, system.moving_code
        self.system, self.moving, self.signs = system, list(moving), signs
        self.is_log, self._ceiling = signs != 0, ceiling
        coordinates = coordinates_of(code, np.array([*moving, code.size]), signs)
        inputs = np.append(np.zeros(code.size + 1), field.constants)
        outputs, readers = code.size + len(code.rows), readers_of(system.lags, self.moving)
        most = MOST_TANGENTS if len(readers) else min(len(signs), MOST_TANGENTS)
        if len(stops := self._stops()) and not system.is_timed:
            inputs = np.append(inputs, 0.0)  # the kernel writes the phase here
        self._is_fed, self._sizes = coordinates.powers < 0, system.sizes[self.moving]
        self._has_tape = bool(self.is_log.any()) and self._needs_tape()
        tape = tape_of(code) if self._has_tape else NO_TAPE
        self.run = layout.new_run(
            code.address, code.context, coordinates, inputs, outputs, tape, most, stops, readers
        )
        # For each variable that is fed, the output that is its own entry of the Jacobian.
        output, row, column = coordinates.entries.T
        is_own = (row == column) & self._is_fed[row]
        self._own_entries = output[is_own], row[is_own]
        self.history = History(self.run, system.lags) if system.lags and len(readers) else None
        if self.history:
            self.step_cost = _COST_WITH_A_PAST
        self.run.clock[layout.TOLERANCE] = tolerance
        self.run.clock[layout.WAY] = -1.0 if is_reversed else 1.0
        self.run.shares[:] = np.where(self.is_log, DIP_ALLOWANCE, 1.0)
        self._angles = [k for k, i in enumerate(moving) if system.names[i] in system.angles]
        lower, upper = system.lower_for_runs.copy(), system.upper
        kept_off = np.array(system.kept)[self.moving][signs > 0]
        lower[kept_off[lower[kept_off] <= 0]] = -math.inf
        self._may_leave, self.work = bool(np.isfinite([lower, upper]).any()), 0.0
        self.watches_motion, self._flood_step = False, 0.0
        self._no_rows = np.empty((0, len(signs)))
        self.run.typical[:] = self._sizes

    @staticmethod
    def keeps_its_sign(system: System) -> Flags:
        """Which variables are factors of their equations, and so never pass zero."""
        return np.asarray(system.powers > 0)

    def _needs_tape(self) -> bool:
        """Whether it matters just how rare a very rare population is."""
        system = self.system
        if (self._is_fed & ~vanishing_alone(system)[self.moving]).any():
            return True
        u = np.append(np.zeros(system.field.size), system.span[1])
        u[self.moving] = np.where(self.is_log, 0.0, self._sizes)
        if (
            np.isfinite(system.field.outputs(u[None])[0, self.moving]).all()
            and not self._is_fed.any()
        ):
            return False
        # A quotient such as (1 - exp(-x))/x has one limit, in whatever ratios they vanish.
        shares = np.vstack([np.zeros(len(self.signs)), scattered(_RATIOS, len(self.signs))])
        points = np.tile(u, (len(shares) + 1, 1))
        rare = self.signs * np.exp(LOWEST_LOG + (SHALLOW - LOWEST_LOG) * shares)
        points[:, self.moving] = np.vstack([self._sizes, rare + u[self.moving]])
        each = np.where(self._is_fed, points[:, self.moving], 1.0)
        usual, *limits = system.field.outputs(points)[:, self.moving] / each
        return not (np.ptp(limits, axis=0) <= SAME * (abs(usual) + abs(limits[0]))).all()

    def _stops(self) -> Floats:
        """The phases that no step passes, so that none skips a jump or misses the forcing."""
        return self.system.forcing.stops if self.system.forcing else np.empty(0)

    @classmethod
    def starting(
        cls,
        system: System,
        u: Floats,
        tolerance: float,
        ceiling: float = BLOWN_UP,
        is_reversed: bool = False,
    ) -> Self:
        is_factor, x = system.field.code.powers > 0, u[:-1]
        moving = np.flatnonzero(~is_factor | (x != 0))
        signs = signs_at(system, x, is_reversed)[moving]
        integrator = cls(system, moving.tolist(), signs, tolerance, ceiling, is_reversed)
        integrator.start(u)
        return integrator

    def start(self, u: Floats) -> None:
        run, x = self.run, u[self.moving]
        size = np.abs(x)
        self.epoch, self.time, self.value = 0.0, 0.0, u.item(-1)
        self.arrival: int | None = None
        self.failure: tuple[Failure, str] | None = None
        run.inputs[run.coordinates.unknowns[-1]] = self.value
        run.states[0] = self.coordinates(x)
        run.exact[:] = run.states[0], x
        sizes = np.where(
            size > _AS_ZERO * self._sizes, np.minimum(self._sizes, _HEADROOM * size), self._sizes
        )
        run.sizes[:] = np.where(self.is_log, 1.0, _SMALL * sizes)
        self._first_sizes = np.maximum(self._sizes, size)
        run.ceilings[:] = self._ceiling * self._first_sizes
        run.clock[[layout.IS_STIFF, layout.LEANING, layout.PHASE, layout.TURNS]] = 0.0
        if len(run.stops):
            run.clock[layout.PERIOD] = self.system.base_period(self.value)
            run.clock[layout.NEXT_STOP] = run.stops[0]
        if self.history:
            self.history.hold(self.value)
        self._set_pace()
        run.clock[layout.SCALE] = self.time_scale

    def make_rare(self, variables: list[int], logarithms: Floats) -> None:
        """Change the start of these moving variables, to below what a float can hold."""
        self.run.states[0, variables] = logarithms
        if self.history:
            self.history.hold(self.value)

    def _set_pace(self) -> None:
        """Find the rates at the start, and from them the first step."""
        run = self.run
        linearise(run, run.states[0])
        jacobian = run.rates[:, :-2]
        slopes, products = run.slopes[0], np.abs(jacobian * jacobian.T)
        if is_fed := self._is_fed.any():  # the pace of such a logarithm only says how rare it is
            outputs, rows = self._own_entries
            products[self._is_fed, self._is_fed] = 0.0
            products[rows, rows] = run.outputs[outputs] ** 2
            slopes = np.where(self._is_fed & np.isinf(slopes), run.outputs[self.moving], slopes)
        self._rates = np.fmax.reduce(products, axis=1, initial=0.0) ** 0.5
        fastest = self._rates.max(initial=0.0)
        run.clock[STEP] = _FIRST_STEP / fastest if 0 < fastest < math.inf else _FIRST_STEP
        if is_fed and self._has_tape:
            scale = min(run.clock[STEP] / _FIRST_STEP, run.clock[layout.PERIOD] or math.inf)
            run.clock[layout.FLOOD_STEP] = self._flood_step = _FLOOD_STEP * scale
        if not math.isfinite(slopes.sum()):
            self.failure = "undefined", "the equations are undefined at t = 0"

    def onward(self, start: Floats) -> "Integrator":
        """A rough run that goes on from where this one, which began at `start`, is now."""
        other = self.system.dynamics.integrator(
            self.system, self.moving, self.signs, ROUGH_TOLERANCE
        )
        other.start(start)
        other.run.states[0], other.run.clock[layout.PHASE] = (
            self.run.states[0],
            self.run.clock[layout.PHASE],
        )
        if other.history and self.history:
            other.history.restore(self.history.copy())
        return other

    def has_underflowed(self, rows: Floats) -> Flags:
        """Which logarithms are empty or on the bottom in all these rows."""
        return np.asarray(
            (rows < BOTTOM + _AT_THE_BOTTOM).all(axis=0) & self.is_log & self._has_tape
        )

    def is_empty(self, rows: Floats) -> Flags:
        """Where a logarithm stands for exactly zero."""
        return np.asarray((rows < ABOVE_EMPTY) & self.is_log & self._has_tape)

    @property
    def is_on_tape(self) -> bool:
        """Whether a population is so rare that its steps need the slow, extended arithmetic."""
        return self._has_tape and bool((self.run.states[0, self.is_log] < SHALLOW).any())

    @property
    def now(self) -> float:
        return self.epoch + self.time

    @property
    def time_scale(self) -> float:
        """The time scale of the slowest variable at the start; or the longest delay."""
        rates = [rate for rate in self._rates.tolist() if 0 < rate < math.inf]
        return max(1 / min(rates, default=1.0), self.run.clock.item(layout.LONGEST))

    def dimension(self, among: Flags) -> float:
        """How many numbers make up a state of these moving variables."""
        return self.system.dynamics.dimension(int(among.sum())) if self.history else among.sum()

    @property
    def steps(self) -> int:
        """The steps of all its runs."""
        return int(self.run.clock[STEPS])

    @property
    def point(self) -> Floats:
        """Where it is now, as u."""
        return np.asarray(self.points(self.run.states[:1])[0])

    @property
    def has_ended(self) -> bool:
        return self.arrival is not None or self.failure is not None

    def growth_rates(self) -> Floats:
        """dz/dt, where it is now; 0 where it is only noise: on the bottom, or in a class whose
        inflow balances its losses."""
        run = self.run
        linearise(run, run.states[0])
        errors = _WALL_SLACK * run.clock[layout.TOLERANCE] * abs(run.rates.diagonal())
        is_noise = self.has_underflowed(run.states[:1])
        is_noise |= self._is_fed & (abs(run.slopes[0]) < errors)
        return np.where(is_noise, 0.0, run.slopes[0])

    def watch_for(self, targets: Sequence[Target]) -> None:
        """Make its runs stop when they arrive at one of these."""
        targets, run = targets[: layout.MOST_TARGETS], self.run
        run.cursors[:] = 0
        for k, target in enumerate(targets):
            run.targets[k] = np.array([target.low, target.high, target.reach])[:, self.moving]
            if target.net is not None and target.radius is not None:
                size = run.cursors[k, layout.SIZE] = len(target.net)
                run.nets[k, :size] = target.net[:, run.watched]
                run.radii[k] = target.radius[run.watched]
        run.clock[layout.TARGETS] = len(targets)
        run.clock[layout.WINDOW] = max((target.window for target in targets), default=0.0)
        self.watches_motion = any(target.is_rough for target in targets)

    def is_arriving(self, duration: float) -> bool:
        """Whether it has kept near a target, through a segment that was too short to tell."""
        clock, (sizes, nearest) = self.run.clock, self.run.cursors.T
        is_near = ((sizes > 0) & (nearest >= 0))[: int(clock[layout.TARGETS])].any()
        return bool(is_near and duration < clock[layout.WINDOW])

    def stop_at_walls(self, greatest: Floats) -> None:
        """Make runs that keep no path stop at the walls. Their starts reach up to these sizes."""
        system, run = self.system, self.run
        indices = np.array(system.kept, dtype=int)[self.moving]
        slack = _WALL_SLACK * run.clock[layout.TOLERANCE] * run.sizes * ~self.is_log
        run.walls[:] = system.lower_for_runs[indices] - slack, system.upper[indices] + slack
        np.maximum(run.ceilings, self._ceiling * greatest, out=run.ceilings)

    def coordinates(self, x: Floats) -> Floats:
        """The moving variables as they are integrated."""
        return np.where(self.is_log, np.maximum(np.log(np.abs(x)), EMPTY), x)

    def points(self, rows: Floats) -> Floats:
        points = np.zeros((len(rows), self.system.field.size + 1))
        sizes = np.exp(np.maximum(rows, LOWEST_LOG))
        if self._has_tape:
            sizes[rows < ABOVE_EMPTY] = 0.0
        points[:, self.moving] = np.where(self.is_log, self.signs * sizes, rows)
        points[:, -1] = self.value
        return points

    def _segment(self, times: Floats, rows: Floats) -> Segment:
        columns = {i: k for k, i in enumerate(self.moving) if self.is_log[k]}
        period = self.run.clock.item(layout.PERIOD)
        turns = self._first_phase + (times - times[0]) / period if period else None
        return Segment(times, self.points(rows), rows, columns, turns)

    def arrives(self, until: float, max_steps: int) -> bool:
        """Go on with no record of the path."""
        status = advance(self.run, until, max_steps, 0, _NO_TIMES, self._no_rows, False)[0]
        self.arrival = status - layout.ARRIVED if status >= layout.ARRIVED else None
        return self.arrival is not None

    def advance(
        self, until: float, max_steps: int, grid: Floats | None = None, tangents: int = 0
    ) -> Segment:
        """Go on, and record each step; or else the times of the grid, which begins now."""
        start, self._first_phase = self.run.states[0].copy(), self.run.clock.item(layout.PHASE)
        if self.failure:
            return self._segment(np.array([self.time]), start[None])
        before, memory = self.steps, self.history.copy() if self.history else None
        # Where the start shows no rates, the length of the run is the only scale of time.
        self.run.clock[layout.FLOOD_STEP] = min(self._flood_step, _FLOOD_STEP * until)
        later = None if grid is None else grid[1:] - self.time
        status, times, rows = self._integrate(until - self.time, max_steps, later, tangents)
        self.work += (self.steps - before) * tangents * self.step_cost
        times, rows = np.append(0.0, times) + self.time, np.vstack([start, rows])
        self.time = until if status == layout.AT_END else self.time + self.run.clock.item(TIME)
        self.arrival = status - layout.ARRIVED if status >= layout.ARRIVED else None
        if status in (layout.STUCK, layout.BLOWN_UP):
            self.failure = self._why_stopped(status)
        segment = self._segment(times, rows)
        return self._within_walls(segment, memory) if self._may_leave else segment

    def _integrate(
        self, span: float, max_steps: int, grid: Floats | None, tangents: int
    ) -> tuple[int, Floats, Floats]:
        self._discount_turns()
        times = np.empty(max_steps) if grid is None else grid.copy()
        rows = np.empty((len(times), len(self.moving)))
        status, count = advance(self.run, span, max_steps, tangents, times, rows, grid is not None)
        return status, times[:count], rows[:count]

    def _discount_turns(self) -> None:
        """Errors and nudges are shares of a variable's size. An angle's is at most half a turn."""
        for k in self._angles:
            if not self.is_log[k]:
                self.run.shares[k] = math.pi / max(abs(self.run.states[0, k]), math.pi)

    def set_tangents(self, count: int, among: Flags) -> None:
        """Give it orthonormal tangent vectors in no special direction, in these variables."""
        run, z = self.run, self.run.states[0]
        floors = self.system.field.floor[self.moving]
        self._discount_turns()
        run.units[:] = among * np.where(self.is_log, 1.0, run.shares * np.abs(z) + floors)
        vectors = np.linalg.qr((scattered(len(z), len(z)) - 0.4) * among[:, None])[0].T
        nudges = HALF_THE_DIGITS * run.units * vectors[np.arange(count) % max(among.sum(), 1)]
        run.states[1 : count + 1] = z + nudges
        if self.history:
            self.history.nudge(nudges)
        self.reset_growths()

    def disturb(self, among: Flags) -> None:
        """Move these of the moving variables by a hair, in no special direction."""
        self.set_tangents(1, among)
        self.run.states[0] = self.run.states[1]

    def reset_growths(self) -> None:
        self.run.growths[:] = self.run.clock[layout.SPREAD] = 0.0

    def _why_stopped(self, status: int) -> tuple[Failure, str]:
        if self.history and self.history.is_full:
            steps = len(self.run.knots)
            return (
                "not settled",
                f"needs over {steps:,} steps within one delay, at t = {self.now:.6g}",
            )
        if (is_large := abs(self.point[self.moving]) > GROWN * self._first_sizes).any():
            return self._blow_up(self._manner_of_growth(status, is_large))
        z = self.run.states[0]
        if self._has_tape and ((z < NEAR_THE_BOTTOM) & self.is_log & ~self.is_empty(z)).any():
            names = [
                self.system.names[i] for i in np.array(self.moving)[self.is_log & (z < SHALLOW)]
            ]
            some = f"loses {', '.join(names)}, without which the equations are singular"
            return "undefined", DIES_OUT if len(names) == len(z) else some
        if name := self._drained():
            return "left the orthant", f"{name} becomes negative at t = {self.now:.6g}"
        return "undefined", f"the equations are undefined or singular beyond t = {self.now:.6g}"

    def _drained(self) -> str | None:
        """The name of a population that is all but gone, and would go on falling at zero."""
        run = self.run
        for k in np.flatnonzero(self._is_fed).tolist():
            linearise(run, z := run.states[0].copy())
            is_plunging, z[k] = run.slopes[0, k] * run.clock[layout.FLOOD_STEP] < -1, EMPTY
            linearise(run, z)
            if is_plunging and run.slopes[0, k] == -math.inf:
                return self.system.names[self.moving[k]]
        return None

    def _manner_of_growth(self, status: int, is_large: Flags) -> str | None:
        if status == layout.STUCK:
            return f"blows up near t = {self.now:.6g}"
        return manner_of_growth(self.run, self.is_log, is_large, self.now)

    def _blow_up(self, manner: str | None) -> tuple[Failure, str]:
        sizes = abs(self.point[self.moving])
        k = int((sizes / self._first_sizes).argmax())
        plain = f"grows beyond {min(sizes[k], self.run.ceilings[k]):.2g} by t = {self.now:.6g}"
        return "blow-up", f"{self.system.names[self.moving[k]]} {manner or plain}"

    def _share_to_wall(self, height: Callable[[float], float]) -> float:
        """The share of a step at which this height above a wall is zero."""
        return bracketed_root(height) if height(0.0) * height(1.0) < 0 else 0.0

    def _within_walls(self, segment: Segment, memory: Memory | None) -> Segment:
        """The segment, up to where it meets a wall. `memory` is from its start."""
        system, run = self.system, self.run
        lift, slack = system.lift[:, self.moving], _WALL_SLACK * run.clock[layout.TOLERANCE]
        states = segment.points[:, self.moving] @ lift.T + system.lift[:, -1]
        margins = np.abs(lift) @ (slack * np.where(self.is_log, _SMALL * self._sizes, run.sizes))
        is_below, is_above = (
            states < system.lower_for_runs - margins,
            states > system.upper + margins,
        )
        if not (is_outside := is_below | is_above)[1:].any():
            return segment
        first = 1 + int(is_outside[1:].any(axis=1).argmax())
        index = int(is_outside[first].argmax())
        side = 1.0 if is_below[first, index] else -1.0
        wall = float((system.lower_for_runs if side > 0 else system.upper)[index])
        first = max(1, int((side * (states[: first + 1, index] - wall) < 0).argmax()))
        step, name = segment.times[first] - segment.times[first - 1], system.model.variables[index]

        def height(share: float) -> float:
            run.states[0], run.clock[STEP] = segment.coordinates[first - 1], step
            run.clock[layout.PHASE] = 0.0 if segment.turns is None else segment.turns[first - 1] % 1
            if self.history and memory:
                self.history.restore(memory)
            if share:
                self.arrives(share * step, MAX_STEPS)
            x = self.point[self.moving]
            return float(lift[index] @ x + system.lift[index, -1] - wall)

        self.watch_for([])
        if self.history and memory and first > 1:
            self.history.restore(memory)
            self.arrives(segment.times[first - 1] - segment.times[0], MAX_STEPS)
            memory = self.history.copy()
        height(share := self._share_to_wall(height))
        self.time, self.arrival = segment.times[first - 1] + share * step, None
        what = "becomes negative" if side > 0 and not wall else f"passes {wall:.6g}"
        outcome: Failure = "left the orthant" if side > 0 and not wall else "left the bounds"
        self.failure = outcome, f"{name} {what} at t = {self.now + self.jump:.6g}"
        rows = np.vstack([segment.coordinates[:first], run.states[0]])
        return self._segment(np.append(segment.times[:first], self.time), rows)


def run_from(
    system: System,
    u: Floats,
    tolerance: float,
    ceiling: float = BLOWN_UP,
    is_reversed: bool = False,
) -> Integrator:
    """An integrator of the system's kind that is ready to go from this point."""
    return system.dynamics.integrator.starting(system, u, tolerance, ceiling, is_reversed)
