"""What `Diagram.verify` returns."""

from collections import Counter
from dataclasses import dataclass
from typing import Generic, TypeVar

from bifur.reports import summary
from bifur.reports.table import Table
from bifur.results.diagram_record import DiagramRecord
from bifur.results.simulation_record import Trial

Tested = TypeVar("Tested", bound=DiagramRecord)


@dataclass(frozen=True, repr=False)
class Verification(Generic[Tested]):
    """What `Diagram.verify` found.

    Attributes:
        trials: Each run, with its `value`, `start`, `outcome`, `attractor` and `message`.
        diagram: The one that was tested, with the cycles that it lacked.
    """

    trials: list[Trial]
    diagram: Tested

    @property
    def missing(self) -> list[Trial]:
        """The trials that reached an attractor that the diagram lacks, or that never settled."""
        return [trial for trial in self.trials if trial.is_missing]

    @property
    def passed(self) -> bool:
        """Whether nothing is missing."""
        return not self.missing

    def __repr__(self) -> str:
        return summary.as_text(*self._summary(), [])

    def _repr_html_(self) -> str:
        return summary.as_html(*self._summary(), [])

    def _summary(self) -> tuple[str, list[Table]]:
        counts = Counter(
            (t.value, t.message if t.attractor else t.outcome, t.is_missing) for t in self.trials
        )
        rows = [
            (f"{v:.8g}", n, "NOT IN THE DIAGRAM" if lacks else "", text)
            for (v, text, lacks), n in counts.items()
        ]
        table = Table((self.diagram.parameter, "runs", "", "outcome"), rows, "Simulations")
        verdict = "passed" if self.passed else "something is missing"
        return f"{self.diagram.name}: {verdict}", [table]
