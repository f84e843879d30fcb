"""Whatever a file can hold."""

from bifur.results.basin_record import BasinRecord
from bifur.results.diagram_record import DiagramRecord
from bifur.results.ensemble_record import EnsembleRecord
from bifur.results.plane_record import PlaneRecord
from bifur.results.simulation_record import SimulationRecord

Result = DiagramRecord | BasinRecord | PlaneRecord | EnsembleRecord | SimulationRecord
