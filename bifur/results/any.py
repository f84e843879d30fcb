"""Whatever a file can hold."""

from bifur.results.ensembles import EnsembleRecord
from bifur.results.planes import PlaneRecord
from bifur.results.records import DiagramRecord
from bifur.results.simulation import SimulationRecord

Result = DiagramRecord | PlaneRecord | EnsembleRecord | SimulationRecord
