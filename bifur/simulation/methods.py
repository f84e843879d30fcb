"""The methods that a user may choose for a run."""

from bifur.arrays import Floats
from bifur.continuation.system import System
from bifur.simulation.integration import Integrator

# The compiled method, and then SciPy's.
METHODS = ("auto", "LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23")


def run_by(method: str, system: System, u: Floats, tolerance: float) -> Integrator:
    """An integrator of differential equations that is ready to go from this point."""
    if method == "auto":
        return Integrator.starting(system, u, tolerance)
    from bifur.simulation.bridged import BridgedIntegrator

    integrator = BridgedIntegrator.starting(system, u, tolerance)
    integrator.method = method
    return integrator
