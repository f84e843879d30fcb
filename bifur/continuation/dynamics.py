"""What a kind of dynamics does for the rest of bifur. The kinds are in `bifur/dynamics`.

Kernels and problems see a steady state's spectrum only as growths, which are negative where a
disturbance dies out, and frequencies. The defaults here are those of continuous time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.errors import InputError
from bifur.kernels.samples import FREQUENCY, GROWTH, in_slots
from bifur.model.model import Model
from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import DynamicsKind, PointKind
from bifur.tolerances import LOCATED

if TYPE_CHECKING:  # these are built on a system, which has its dynamics
    from bifur.continuation.faces import Face
    from bifur.continuation.orbits.collocation import Collocation
    from bifur.continuation.system import System
    from bifur.simulation.integration import Integrator
    from bifur.simulation.segment import Segment

Expr = Any  # SymPy ships no types
# For rows of states: a function's values, or the right-hand sides.
OfStates = Callable[[Floats], Floats]
# For rows of states: how fast a function changes, and an error estimate.
Change = Callable[[Floats], tuple[Floats, Floats]]
# For some variables, the values at times up to 0.
Pasts = Mapping[str, Callable[[Floats], Floats]]


class Study(Enum):
    """What may work for a kind of dynamics. Each is a row of the manual's table."""

    EQUILIBRIA = "Equilibria, their stability and bifurcations"
    CRITICALITY = "Criticality, and `l1`"
    CYCLES = "Cycles, their multipliers and bifurcations"
    CONNECTIONS = "Homoclinic and heteroclinic points and curves"
    SIMULATION = "Tori and chaos; `simulate` and `verify`"
    SCIPY = "SciPy's methods in `simulate`"
    PLANES = "Planes, sensitivities and ensembles"
    RESONANCES = "Strong resonances of cycles in a plane"
    BASINS = "Basins"
    PORTRAIT = "A phase portrait with nullclines"
    PERSISTENCE = "Persistence"
    CLAIMS = "`compare`"
    LYAPUNOV = "Claims about a Lyapunov function"
    THRESHOLDS = "`thresholds` and R0"
    PYDSTOOL = "The PyDSTool engine"
    PYCONT = "PyCont scripts"


class Notation(NamedTuple):
    """How results are written and drawn.

    plural, adjective  as in "maps" and "a discrete model"
    change             of a variable x, which is zero at an equilibrium
    strobes            when a cycle is drawn by its states once a period, and not by its extremes
    """

    plural: str
    adjective: str
    time: str = "time"
    right_side: str = "rate of change"
    change: str = "d{x}/dt"
    spectrum: str = "Eigenvalues"
    cycle_spectrum: str = "Floquet multipliers"
    path: Literal["line", "dots"] = "line"
    strobes: Literal["never", "beside chaos", "always"] = "never"


class Block(Protocol):
    """Variables whose part of the spectrum is not that of their Jacobian."""

    def fill(self, sample: Floats) -> bool: ...


class Dynamics(ABC):
    """One kind of dynamics. It has no state: what belongs to a model is in its `System`.

    studies           those that work, each with "yes" or its limit in a few words
    pair_kind         where a complex pair crosses at an equilibrium; `cycle_pair_kind`, at a cycle
    carry_over        at a steady state, each right-hand side is this times its variable
    least_for_cycles  the fewest variables that can cycle
    cycle_error       the relative error of a special point of cycles
    cycle_cost        a unit of work on a cycle takes as long as so many steps of a run
    counted_reach     of a target, the share of its reach for runs whose end is counted
    """

    kind: ClassVar[DynamicsKind]
    notation: ClassVar[Notation]
    studies: ClassVar[Mapping[Study, str]]
    pair_kind: ClassVar[PointKind] = "hopf"
    cycle_pair_kind: ClassVar[PointKind] = "torus"
    carry_over: ClassVar[float] = 0.0
    least_for_cycles: ClassVar[int] = 1
    cycle_error: ClassVar[float] = LOCATED
    cycle_cost: ClassVar[float] = 10.0
    counted_reach: ClassVar[float] = 0.5

    @abstractmethod
    def describes(self, model: Model, is_timed: bool, has_past: bool) -> bool:
        """Whether it is the kind of this model, whose equations may use the time or the past."""

    def supports(self, study: Study) -> bool:
        return study in self.studies

    def require(self, study: Study, what: str, remedy: str, place: tuple[str, ...] = ()) -> None:
        """Refuse a study that does not work for it. `what` names that in the user's terms."""
        if not self.supports(study):
            raise InputError(f"{what} does not work for {self.notation.plural}; {remedy}", place)

    def caveat(self, study: Study) -> str:
        """What a result of this study must say of its limits, if anything."""
        return ""

    def dimension(self, variables: int) -> float:
        """How many numbers make up a state of so many variables."""
        return variables

    # Steady states

    def within(self, is_forced: bool) -> "Dynamics":
        """That within a face, on whose variables a forcing may not act."""
        return self

    def blocks(self, face: "Face", groups: Sequence[tuple[list[int], slice]]) -> Sequence[Block]:
        """The blocks of those groups of variables that need one, given with their slots."""
        return []

    def eigenvalues(self, samples: Floats) -> Complexes:
        """The spectrum of one sample or many, as users get it: the least stable first."""
        values = in_slots(samples, GROWTH).astype(complex)
        values.imag = in_slots(samples, FREQUENCY)
        values[..., ::-1].sort()
        return values

    def growth(self, eigenvalues: Complexes) -> Floats:
        """The growths of eigenvalues as users get them."""
        return np.real(eigenvalues)

    def rates(self, growths: Floats | float) -> Floats:
        """Growths in e-folds for each unit of time."""
        return np.asarray(growths)

    def eigenvalue_of_change(self, growth: Floats | float, frequency: Floats | float) -> Complexes:
        """The eigenvalue of the compiled equations' Jacobian that has this growth and frequency."""
        return np.asarray(growth + 1j * frequency)

    def exponents_of_change(self, eigenvalues: Complexes) -> Complexes:
        """The complex rates that belong to eigenvalues of that Jacobian."""
        return eigenvalues

    def oscillation(self, eigenvalue: complex) -> tuple[PointKind, float, float, complex]:
        """Where this eigenvalue of that Jacobian is critical: the point's kind, its frequency, how
        far from critical it is, and the factor on the cubic coefficient of its normal form."""
        omega = np.float64(eigenvalue.imag)
        return (
            self.pair_kind,
            eigenvalue.imag,
            float(abs(eigenvalue.real) / omega),
            float(1 / omega),
        )

    def invasion_caveat(self, face: "Face", group: list[int]) -> str:
        """What a diagram must say of the threshold at which these variables invade, if anything."""
        return ""

    def shortfalls(self, system: "System") -> list[str]:
        """Why the spectra that were computed so far may hide a special point."""
        return []

    # Cycles

    @property
    @abstractmethod
    def collocation(self) -> "type[Collocation]":
        """The boundary-value problem of its cycles."""

    def turns_born_at(self, point: SpecialPoint) -> int:
        """The turns of the cycles that leave this point of equilibria, but for Hopf's; or 0."""
        return 2 if point.kind == "period-doubling" else 0

    # Runs

    @property
    @abstractmethod
    def integrator(self) -> "type[Integrator]":
        """What takes its runs through time."""

    @abstractmethod
    def begin(
        self, system: "System", u: Floats, method: str, tolerance: float, pasts: Pasts
    ) -> "Integrator":
        """A run that a user asks for, ready to go."""

    def output_times(self, until: float, count: int | None) -> tuple[float, Floats | None]:
        """The end of such a run, and so many even times up to it."""
        return until, None if count is None else np.linspace(0, until, count)

    def restart(self, start: Floats, end: Floats) -> Floats:
        """Where a new run must begin, to get to where one from `start` has got."""
        return end

    def values_needed(self, system: "System") -> int:
        """A factor on the values of a search for attractors."""
        return 1

    @abstractmethod
    def invasion_rate(self, face: "Face", segment: "Segment", group: list[int]) -> float:
        """The mean growth rate of these absent variables along a run; 0 if that is unknown."""

    # Claims and formulas

    def change_of(self, function: OfStates, right_sides: OfStates, states: Floats) -> Change:
        """How a Lyapunov function changes along runs. `states` are typical ones."""
        raise NotImplementedError

    def steady_equations(
        self, system: "System", changes: list[Expr], time: Expr, convert: Callable[..., Expr]
    ) -> list[Expr]:
        """The formulas that are zero at a steady state. `convert` makes a formula of a tree."""
        return changes

    def stability_tests(self, size: int) -> Mapping[PointKind, Callable[[Expr], Expr]]:
        """For a Jacobian of this size, the formulas that vanish where an oscillation sets in."""
        return {}

    def phase_coordinates(self, model: Model, shown: list[str]) -> list[str]:
        """The expressions that a phase portrait draws, if the user shows these."""
        return shown
