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
    """`diagram` is the one that was tested, with the cycles that it lacked."""

    trials: list[Trial]
    diagram: Tested

    @property
    def missing(self) -> list[Trial]:
        """The trials that reached an attractor that the diagram lacks, or that never settled."""
        return [trial for trial in self.trials if trial.is_missing]

    @property
    def passed(self) -> bool:
        return not self.missing

    def __repr__(self) -> str:
        counts = Counter(
            (t.value, t.message if t.attractor else t.outcome, t.is_missing) for t in self.trials
        )
        rows = [
            (f"{v:.8g}", n, "NOT IN THE DIAGRAM" * lacks, text)
            for (v, text, lacks), n in counts.items()
        ]
        table = Table((self.diagram.parameter, "runs", "", "outcome"), rows, "Simulations")
        return summary.as_text(
            f"{self.diagram.name}: {'passed' if self.passed else 'something is missing'}",
            [table],
            [],
        )
