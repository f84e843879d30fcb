"""Which attractor each start reaches."""

from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.model.model import Model
from bifur.results.record import Record
from bifur.results.settings import Settings
from bifur.results.solutions import Orbit, Solution

# The labels of starts that reach no attractor. The last are no states of the model, and count for
# nothing.
UNSETTLED, ESCAPED, OUT_OF_BOUNDS = -1, -2, -3


def share_of(labels: Indices, label: int) -> float:
    return float((labels == label).sum() / max((labels != OUT_OF_BOUNDS).sum(), 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BasinRecord(Record):
    model: Model
    name: str
    ranges: dict[str, tuple[float, float]]
    start: dict[str, float]
    starts: dict[str, Floats]
    labels: Indices
    attractors: list[Solution]
    errors: Floats
    equilibria: list[Solution]
    separatrices: list[Orbit]
    is_planar: bool  # whether the two variables that vary are all that move, in an ordinary flow
    remarks: list[str]
    complete: bool
    settings: Settings
    versions: dict[str, str] = field(compare=False)
    comparison = None

    @property
    def fractions(self) -> Floats:
        """Each attractor's share of the starts."""
        return np.array([share_of(self.labels, k) for k in range(len(self.attractors))])

    @property
    def escaped(self) -> float:
        """The share that grows without bound, leaves the bounds, or meets a singularity."""
        return share_of(self.labels, ESCAPED)

    @property
    def unsettled(self) -> float:
        """The share that reaches no attractor in time."""
        return share_of(self.labels, UNSETTLED)
