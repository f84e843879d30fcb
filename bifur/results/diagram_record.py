"""Special points, branches, solutions and regimes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from bifur.arrays import TINY, Complexes, Flags, Floats
from bifur.model.model import Model
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.kinds import SELF_TIMED, DynamicsKind, PointKind, SolutionKind
from bifur.results.settings import Settings
from bifur.results.stops import Stop

LABELS: dict[PointKind, str] = {
    "transcritical": "TC",
    "pitchfork": "PF",
    "branch-point": "BP",
    "saddle-node": "SN",
    "hopf": "H",
    "neimark-sacker": "NS",
    "cycle-fold": "CF",
    "period-doubling": "PD",
    "torus": "TR",
    "cycle-branch-point": "CB",
    "homoclinic": "HOM",
    "heteroclinic": "HET",
}
CONNECTION_KINDS = ("homoclinic", "heteroclinic")
ANSWERS = {True: "yes", False: "no", None: "unknown"}
CYCLE_KINDS = (
    "cycle", "cycle-fold", "period-doubling", "torus", "neimark-sacker", "cycle-branch-point",
)  # fmt: skip


def state_text(state: Mapping[str, float], limit: int = 8) -> str:
    known = [(name, value) for name, value in state.items() if not math.isnan(value)]
    shown = [f"{name}={value:.6g}" for name, value in known[:limit]]
    return ", ".join(shown + ["..."] * (len(known) > limit))


def with_values(states: Iterable[Mapping[str, Any]], variables: Iterable[str]) -> list[str]:
    """The variables, but for those that only keep count and were left out."""
    first = next(iter(states), None)
    return [x for x in variables if first is None or not np.isnan(first[x]).all()]


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=np.asarray(a).dtype.kind in "fc")
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return list(a) == list(b) and all(_same(a[key], b[key]) for key in a)
    return bool(a == b)


class Record:
    """Equal when all fields are, arrays included."""

    def __eq__(self, other: Any) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(
            _same(getattr(self, entry.name), getattr(other, entry.name))
            for entry in fields(self)  # type: ignore[arg-type]
            if entry.compare
        )

    def __hash__(self) -> int:
        return hash(repr(self))


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Orbit(Record):
    """One turn of a cycle; or a connection, from beside one saddle to beside the next.

    Attributes:
        times: The nodes of its mesh, or a map's steps. A cycle's last point repeats its first.
        states: Each variable's values there.
    """

    times: Floats
    states: dict[str, Floats]

    def __repr__(self) -> str:
        is_closed = all(x[0] == x[-1] or np.isnan(x[0]) for x in self.states.values())
        length = f"{'period' if is_closed else 'duration'} {self.times[-1]:.8g}"
        return f"<Orbit: {length}, {len(self.times)} points>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpecialPoint(Record):
    """A bifurcation. Fields that do not apply to its kind are None.

    Attributes:
        kind: Such as "transcritical", "saddle-node", "hopf" or "period-doubling".
        label: Such as "H1". Labels count from the left.
        value: Of the parameter.
        state: The equilibrium, or one point of the orbit.
        branches: The names of those through it.
        eigenvalues: As on its branch.
        residual: What is left of its defining conditions, in relative terms.
        sotomayor: At a simple zero eigenvalue: "parameter", "mixed", "quadratic" and "cubic".
        criticality: "supercritical", "subcritical" or "degenerate".
        omega: The angular frequency at a Hopf point; for a map, the angle of one step.
        l1: The first Lyapunov coefficient. It is negative where what is born is stable.
        period: At a point of cycles.
        orbit: The cycle, or the connection.
        snic: Whether it is a saddle-node that lies on a cycle.
        saddles: Of a connection: the one that it leaves, then any other that it reaches.
        saddle_quantity: At a homoclinic point, the sum of the real parts of the stable and the
            unstable eigenvalue that are nearest to the axis.
        saddle_focus: Whether one of those two is complex.
    """

    kind: PointKind
    label: str
    value: float
    state: dict[str, float]
    branches: tuple[str, ...]
    eigenvalues: Complexes
    residual: float
    sotomayor: dict[str, float] | None = None
    criticality: str | None = None
    omega: float | None = None
    l1: float | None = None
    period: float | None = None
    orbit: Orbit | None = None
    snic: bool = False
    saddles: list[dict[str, float]] | None = None
    saddle_quantity: float | None = None
    saddle_focus: bool | None = None

    @property
    def multipliers(self) -> Complexes | None:
        """The `eigenvalues`, at a point of cycles, a flip or a Neimark-Sacker point; or None."""
        # A constant state of a forced model has exponents, and a frequency.
        has_exponents = self.omega and self.kind != "neimark-sacker"
        return self.eigenvalues if self.kind in CYCLE_KINDS and not has_exponents else None

    def __repr__(self) -> str:
        kind = f"{self.criticality} {self.kind}" if self.criticality else self.kind
        return f"<{self.label}: {kind} at {self.value:.10g}; {state_text(self.state)}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Branch(Record):
    """One curve of solutions, as k points in order along it.

    Attributes:
        kind: "equilibrium" or "cycle".
        name: It says which variables are present.
        values: (k,) The parameter.
        states: Each variable's (k,) values. For cycles, at one point of each orbit.
        stable: (k,) False at special points too.
        eigenvalues: (k, n) The least stable first; n leaves out the conserved totals. For cycles
            and maps they are multipliers; a trivial one comes first, unless a forcing or a step
            sets the period. With delays, the rightmost roots, padded with -inf.
        tangents: (k, variables + 1) Its direction, with the parameter last. Empty for cycles.
        ends: Why it stops at its first and at its last point.
        periods: (k,) For cycles, as are all that follow but `dynamics`.
        errors: (k,) An estimate of each orbit's relative error.
        minimum: Each variable's (k,) least values.
        maximum: And its greatest.
        orbits: A list of k.
        limit: Where the period diverges, the parameter's limit.
        saddles: And the states that the orbits approach.
        turns: The steps of a map's cycle, or the periods of the forcing in one.
        dynamics: "flow", "forced", "map" or "delay".
    """

    kind: SolutionKind
    name: str
    values: Floats
    states: dict[str, Floats]
    stable: Flags
    eigenvalues: Complexes
    tangents: Floats
    ends: tuple[Stop, Stop]
    periods: Floats | None = None
    errors: Floats | None = None
    minimum: dict[str, Floats] | None = None
    maximum: dict[str, Floats] | None = None
    orbits: list[Orbit] | None = None
    limit: float | None = None
    saddles: list[dict[str, float]] | None = None
    dynamics: DynamicsKind = "flow"
    turns: int = 1

    @property
    def multipliers(self) -> Complexes | None:
        """The `eigenvalues`, if they are multipliers; otherwise None."""
        return self.eigenvalues if self.kind == "cycle" or self.dynamics == "map" else None

    @property
    def stop(self) -> Stop:
        """The more notable of the two `ends`."""
        return max(self.ends, key=list(Stop).index)

    def __repr__(self) -> str:
        return (
            f"<Branch {self.name!r}: {self.kind}, {len(self.values)} points on "
            f"[{self.values.min():.6g}, {self.values.max():.6g}]; {self.stop}>"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Record):
    """One solution or attractor at one value of the parameter.

    Attributes:
        kind: "equilibrium", "cycle", "torus", "chaos" or "heteroclinic-cycle".
        name: That of its branch, if it has one.
        value: Of the parameter.
        state: The equilibrium, or one point of the attractor.
        stable: Whether it attracts.
        eigenvalues: As on a `Branch`. For an approximate motion, its exponents, padded with NaN.
        period: Of a cycle.
        minimum: Each variable's least value.
        maximum: And its greatest.
        orbit: One turn of a cycle that was solved for.
        approximate: Whether it rests on simulation alone, as chaos must.
        peaks: If so, a row for each of its last maxima: the variable's index, then the state. For
            a map or a forced model, each row is 0 and the state at the start of a period.
        dynamics: "flow", "forced", "map" or "delay".
    """

    kind: SolutionKind
    name: str
    value: float
    state: dict[str, float]
    stable: bool
    eigenvalues: Complexes
    period: float | None = None
    minimum: dict[str, float] | None = None
    maximum: dict[str, float] | None = None
    orbit: Orbit | None = None
    approximate: bool = False
    peaks: Floats | None = None
    dynamics: DynamicsKind = "flow"

    @property
    def multipliers(self) -> Complexes | None:
        """The `eigenvalues`, if they are multipliers; otherwise None."""
        is_fixed_point = self.kind == "equilibrium" and self.dynamics == "map"
        has_them = is_fixed_point or (self.kind == "cycle" and not self.approximate)
        return self.eigenvalues if has_them else None

    @property
    def exponents(self) -> Floats:
        """Lyapunov's, largest first: the mean rates at which small disturbances grow."""
        rates = self.eigenvalues.real
        if self.multipliers is not None:
            rates = np.log(np.abs(self.multipliers) + TINY) / (self.period or 1.0)
            rates[0] *= self.dynamics not in SELF_TIMED
        return np.sort(rates[np.isfinite(rates)])[::-1] + 0.0

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        stability = "stable" if self.stable else "unstable"
        return f"<{stability} {self.kind} {self.name!r}: {self.description}>"

    @property
    def description(self) -> str:
        """Its state, or its period and extent, in words."""
        if self.kind == "equilibrium" or self.minimum is None or self.maximum is None:
            return state_text(self.state)
        spans = [
            f"{x} {low:.4g} to {self.maximum[x]:.6g}"
            for x, low in self.minimum.items()
            if low < 0 or self.maximum[x] > 0
        ]
        period = [f"period {self.period:.8g}"] if self.period else []
        exponent = [f"exponent {self.exponents[0]:.3g}"] if self.kind == "chaos" else []
        return ", ".join([*period, *exponent, *spans[:8]])


def with_extremes(a: Solution) -> Solution:
    """Those of an equilibrium are its state."""
    return replace(a, minimum=a.minimum or a.state, maximum=a.maximum or a.state)


def _told_apart(solution: Solution, among: tuple[Solution, ...]) -> str:
    """Its name, and for two solutions of one branch, the variable that differs most."""
    states = np.array([list(s.state.values()) for s in among if s.name == solution.name])
    if len(states) == 1:
        return solution.name
    spread = np.ptp(states, axis=0) / (np.abs(states).max(axis=0) + TINY)
    name, value = list(solution.state.items())[int(np.nanargmax(spread.round(6)))]
    return f"{solution.name} ({name} near {value:.3g})"


@dataclass(frozen=True)
class Invasion:
    """How fast a rare group would grow.

    Attributes:
        resident: The name of the solution that it invades.
        invader: The group's variables.
        rate: Its mean growth rate.
    """

    resident: str
    invader: str
    rate: float


@dataclass(frozen=True, repr=False)
class Persistence:
    """Whether all species persist, and why.

    Attributes:
        persistent: None if that cannot be told.
        reason: In words.
        value: Of the parameter, where the rates were computed.
        invasions: Those rates.
    """

    persistent: bool | None
    reason: str
    value: float | None = None
    invasions: tuple[Invasion, ...] = ()

    @property
    def answer(self) -> str:
        """ "yes", "no" or "unknown"."""
        return ANSWERS[self.persistent]

    def __repr__(self) -> str:
        rows = (f"  {i.invader} into {i.resident}: {i.rate:+.6g}" for i in self.invasions)
        place = [f"Invasion rates at {self.value:.8g}:"] if self.invasions else []
        return "\n".join([f"All persist: {self.answer}; {self.reason}.", *place, *rows])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regime(Record):
    """An interval with the same attractors throughout.

    Attributes:
        low: Its first value.
        high: Its last.
        attractors: Each taken at one value inside it.
        approximate: For each end, whether it rests on simulation.
        persistence: For a model of populations, the reason for `persistent`.
    """

    low: float
    high: float
    attractors: tuple[Solution, ...]
    approximate: tuple[bool, bool] = (False, False)
    persistence: Persistence | None = None

    @property
    def persistent(self) -> bool | None:
        """Whether all species persist from every positive start; None if that cannot be told."""
        return self.persistence.persistent if self.persistence else None

    @property
    def description(self) -> str:
        """The names of its attractors."""
        shown, rest = self.attractors[:6], len(self.attractors) - 6
        names = [_told_apart(attractor, shown) for attractor in shown]
        return " or ".join(names + [f"{rest} more"] * (rest > 0)) or "no attractor known"

    def __repr__(self) -> str:
        return f"<Regime {self.low:.8g} to {self.high:.8g}: {self.description}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Shares(Record):
    """At each of k values, the share of a box of starts that reaches each attractor.

    Attributes:
        ranges: The box.
        start: The values of the other variables.
        values: (k,) The parameter.
        fractions: Each attractor's name, with its (k,) shares.
        errors: Their sampling errors.
        escaped: (k,) The share that grows without bound, or leaves the model.
        unsettled: (k,) The share that reaches nothing in time.
    """

    ranges: dict[str, tuple[float, float]]
    start: dict[str, float]
    values: Floats
    fractions: dict[str, Floats]
    errors: dict[str, Floats]
    escaped: Floats
    unsettled: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DiagramRecord(Record):
    model: Model
    parameter: str
    range: tuple[float, float]
    name: str
    points: list[SpecialPoint]
    branches: list[Branch]
    regimes: list[Regime]
    remarks: list[str]
    complete: bool
    engine: str
    settings: Settings
    versions: dict[str, str] = field(compare=False)
    has_cycles: bool = False  # whether they were looked for
    comparison: ComparisonRecord | None = None
    # The approximate attractors, at each value at which one was seen.
    simulated: list[Solution] = field(default_factory=list)
    shares: Shares | None = None
