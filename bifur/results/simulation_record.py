"""Solutions of initial value problems."""

from dataclasses import dataclass, field

from bifur.arrays import Floats
from bifur.model.model import Model
from bifur.results.record import Record
from bifur.results.solutions import Solution, state_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trajectory(Record):
    """One run. To name the attractor, bifur may integrate further than `times` shows.

    Attributes:
        start: The state at time 0.
        times: Of its points.
        states: Each variable's values there.
        outcome: The attractor's kind; or "not settled", "blow-up", "left the orthant" or
            "undefined".
        attractor: What it tends to, solved for if that can be done; or None.
        message: The outcome in words.
        complete: Whether it reached the time that was asked for.
        history: With delays, each variable whose past was given as an expression in t. The others
            have always been at their `start`.
    """

    start: dict[str, float]
    times: Floats
    states: dict[str, Floats]
    outcome: str
    attractor: Solution | None
    message: str
    complete: bool
    history: dict[str, str] = field(default_factory=dict)

    @property
    def origin(self) -> str:
        """Its start, or its history, as text."""
        shown = (
            f"{x}={self.history[x]}" if x in self.history else state_text({x: value})
            for x, value in self.start.items()
        )
        return ", ".join(shown) if self.history else state_text(self.start)

    @property
    def final(self) -> dict[str, float]:
        """The last state."""
        return {name: float(values[-1]) for name, values in self.states.items()}

    def __repr__(self) -> str:
        return f"<Trajectory from {self.origin}: {self.message}>"


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One simulation that tested a diagram. `is_missing` if the diagram lacks what it reached."""

    value: float
    start: dict[str, float]
    outcome: str
    attractor: Solution | None
    message: str
    is_missing: bool


@dataclass(frozen=True, repr=False)
class SimulationRecord:
    model: Model
    runs: tuple[Trajectory, ...]
    comparison = None

    @property
    def complete(self) -> bool:
        """Whether every run reached the time that was asked for."""
        return all(run.complete for run in self.runs)

    @property
    def name(self) -> str:
        """The model's."""
        return self.model.name

    @property
    def remarks(self) -> list[str]:
        """None; each run has a `message`."""
        return []
