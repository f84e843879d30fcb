"""A diagram's special points, branches and regimes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bifur.arrays import TINY, Complexes, Flags, Floats
from bifur.model.model import Model
from bifur.results.comparison_record import ComparisonRecord
from bifur.results.identity import Identity
from bifur.results.kinds import SELF_TIMED, DynamicsKind, PointKind, SolutionKind
from bifur.results.labels import labels_of
from bifur.results.record import Record
from bifur.results.settings import Settings
from bifur.results.solutions import Orbit, Solution, state_text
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


def with_values(states: Iterable[Mapping[str, Any]], variables: Iterable[str]) -> list[str]:
    """The variables, but for those that only keep count and were left out."""
    first = next(iter(states), None)
    return [x for x in variables if first is None or not np.isnan(first[x]).all()]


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
        identity: What `name` says, for programs to compare.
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
    identity: Identity = field(default_factory=Identity)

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


def nontrivial_multipliers(branch: Branch) -> Complexes:
    """The multipliers of a branch of cycles, but for that of a shift in time."""
    return branch.eigenvalues[:, 1:] if branch.dynamics in SELF_TIMED else branch.eigenvalues


def leading_exponents(branch: Branch) -> Floats:
    """The greatest Lyapunov exponent at each point, where the branch attracts."""
    if branch.multipliers is None:
        return np.asarray(branch.eigenvalues.real.max(axis=1))
    if branch.dynamics in SELF_TIMED:
        return np.zeros(len(branch.values))
    periods = 1.0 if branch.periods is None else branch.periods
    return np.asarray(np.log(abs(branch.eigenvalues[:, 0]) + TINY) / periods)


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
        """Its attractors in words, with what tells apart those of one family."""
        labels = labels_of(self.attractors[:6])
        if rest := self.attractors[6:]:
            labels.append(f"{len(rest)} more")
        return " or ".join(labels) or "no attractor known"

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


@dataclass(frozen=True)
class SearchSummary:
    """How hard the search by simulation has looked for attractors.

    Attributes:
        values: Of the parameter, at which it ran.
        runs: At all of those together.
        unseen: Of the later half of its fresh starts, the share that reached something new. That
            estimates the share of the starts whose attractor is still not listed.
    """

    values: int
    runs: int
    unseen: float

    def __str__(self) -> str:
        new = f"{100 * self.unseen:.2g}% still" if self.unseen else "none"
        return (
            f"Searched by {self.runs:,} runs at {self.values} values; of the later ones, {new} "
            "found a new attractor."
        )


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
    search: SearchSummary | None = None
