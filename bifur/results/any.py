"""Whatever a file can hold."""

from bifur.results.ensembles import EnsembleRecord
from bifur.results.planes import PlaneRecord
from bifur.results.records import DiagramRecord

Result = DiagramRecord | PlaneRecord | EnsembleRecord
