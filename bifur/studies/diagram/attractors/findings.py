"""What the runs at one value of the parameter have shown."""

import dataclasses

from bifur.results.solutions import Solution
from bifur.simulation.outcomes import Outcome
from bifur.simulation.starts import Start

APERIODIC = ("chaos", "torus")
# After so many long runs at one value that found nothing, the other starts are dropped.
MOST_IN_VAIN = 3


@dataclasses.dataclass(eq=False)
class Sighting:
    """An attractor that the diagram's branches lack.

    entered    the same, as the registry has it; a cycle keeps its orbit there
    starts     some that lead to it
    lasting    for chaos or a torus, the steps that it must outlast beside other attractors
    is_tested  whether it has done so
    is_dear    whether it is a cycle that takes far longer to solve for than to simulate
    leads_to   for each value that it was carried to, the sighting that its run reached, if any
    """

    attractor: Solution
    starts: list[Start]
    lasting: int = 0
    is_tested: bool = False
    is_dear: bool = False
    leads_to: "dict[float, Sighting | None]" = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        self.entered = self.attractor


@dataclasses.dataclass
class Findings:
    """The attractors that runs have added at one value, and how the other runs ended.

    outcomes   of those that reached no attractor
    in_vain    how many long ones did so
    unsettled  the start of the last that did not settle, unless a longer one from there has
    runs       how many began at fresh starts; `new` counts those that reached what was not known
    lasting    once a run there has seemed aperiodic, the steps that a transient may take
    """

    value: float
    sightings: list[Sighting] = dataclasses.field(default_factory=list)
    outcomes: set[Outcome] = dataclasses.field(default_factory=set)
    in_vain: float = 0.0
    unsettled: Start | None = None
    runs: int = 0
    new: int = 0
    lasting: int = 0

    @property
    def is_given_up(self) -> bool:
        return self.in_vain >= MOST_IN_VAIN
