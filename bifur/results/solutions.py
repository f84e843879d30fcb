"""A solution or an attractor at one value of the parameter, and its orbit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bifur.arrays import TINY, Complexes, Floats
from bifur.results.identity import BY_SIMULATION, Identity
from bifur.results.kinds import SELF_TIMED, DynamicsKind, SolutionKind
from bifur.results.record import Record


def state_text(state: Mapping[str, float], limit: int = 8) -> str:
    known = [(name, value) for name, value in state.items() if not math.isnan(value)]
    shown = ", ".join(f"{name}={value:.6g}" for name, value in known[:limit])
    return f"{shown}, ..." if len(known) > limit else shown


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
        peaks: If so, a row for each of some maxima: the variable's index, then the state. For
            a map or a forced model, each row is 0 and the state at the start of a period.
        dynamics: "flow", "forced", "map" or "delay".
        saddles: Of a heteroclinic cycle, the states at which runs rest in every turn.
        identity: What `name` says, for programs to compare. A branch's solutions share its own.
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
    saddles: list[dict[str, float]] | None = None
    identity: Identity = field(default_factory=Identity)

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
            if self.dynamics in SELF_TIMED:
                rates[0] = 0.0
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
    """A copy with a minimum and a maximum, which for an equilibrium are its state."""
    return replace(a, minimum=a.minimum or a.state, maximum=a.maximum or a.state)


def renumbered(a: Solution, number: int) -> Solution:
    """A copy with another number among those of its family, unless it is on a branch."""
    if a.identity.on_branch:
        return a
    identity = replace(a.identity, number=number)
    can_be_followed = a.kind in ("equilibrium", "cycle")
    name = identity.name + BY_SIMULATION if can_be_followed else identity.name
    return replace(a, name=name, identity=identity)
