"""The attractors that runs within one face can reach at one value."""

import math

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.connections.saddles import Saddle, singular_origin
from bifur.continuation.equilibria.at_value import named_samples
from bifur.continuation.faces import Face
from bifur.kernels.integrator.layout import MOST_TARGETS
from bifur.kernels.samples import NOISE
from bifur.results.identity import Identity, family_of
from bifur.results.solutions import Solution
from bifur.simulation.fate import USUAL, fate_of
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import Outcome
from bifur.simulation.targets import Target
from bifur.studies.diagram.registry import Registry

# In floors: all populations have died out, where the equations are singular.
_EXTINCT = 1e-100


class Destinations:
    """The attractors that runs may reach, which are the registry's own, and their `targets`."""

    def __init__(self, registry: Registry, face: Face, value: float) -> None:
        self._registry, self.face, self.value = registry, face, value
        solutions = registry.solutions_at(value)
        # The equilibria come first, in this order.
        pairs = zip(named_samples(registry.curves, value), solutions, strict=False)
        self.attractors = [
            solution
            for (name, sample), solution in pairs
            if _attracts_within(face, Saddle(registry.curves[name].face, sample))
        ]
        self.attractors += [s for s in solutions if s.kind == "cycle" and s.stable]
        self.targets = [registry.strict_target(solution) for solution in self.attractors]
        if origin := singular_origin(face.faces, value):
            self.attractors.append(_extinction(origin, value))
            self.targets.append(Target(origin.x, origin.x, _EXTINCT * face.field.state_floor))

    def equilibria_besides(self, attractor: Solution) -> Floats:
        """The other equilibria, as rows of kept variables."""
        names, solutions = self.face.system.names, self._registry.solutions_at(self.value)
        others = (s for s in solutions if s.kind == "equilibrium" and s is not attractor)
        return np.reshape([[s.state[x] for x in names] for s in others], (-1, len(names)))

    def explore(self, integrator: Integrator, u: Floats) -> tuple[Outcome, bool]:
        """Where one run leads, by every test; and whether that is a new attractor."""
        integrator.watch_for(self.targets)
        integrator.start(u)
        fate, registry = fate_of(integrator, self.face, USUAL), self._registry
        found, is_whole = fate.attractor, len(self.face.present) == self.face.field.size
        if found is None or (is_whole and not found.stable) or len(self.targets) >= MOST_TARGETS:
            return fate.outcome, False
        if found.approximate and found.kind == "equilibrium" and not registry.on_branch(found):
            return fate.outcome, False  # it is on a line of equilibria
        known = registry.add(found, self.face, fate.segment)
        for label, attractor in enumerate(self.attractors):
            if attractor is known:
                self.targets[label] = registry.strict_target(known)
                return fate.outcome, False
        self.attractors.append(known)
        self.targets.append(registry.strict_target(known))
        return fate.outcome, True


def _attracts_within(face: Face, equilibrium: Saddle) -> bool:
    if not set(equilibrium.face.present) <= set(face.present):
        return False
    rates = equilibrium.spectrum(face)
    return not rates or bool(rates[0][0] < -equilibrium.sample[NOISE].max())


def _extinction(origin: Saddle, value: float) -> Solution:
    system = origin.face.system
    state = system.state(np.append(origin.x, value))
    family = family_of(system.model, "equilibrium", state.values())
    return Solution(
        kind="equilibrium", name=family.name, identity=Identity(family), value=value,
        state=state, stable=True, approximate=True, dynamics=system.dynamics.kind,
        eigenvalues=np.full(system.dimension, math.nan, dtype=complex),
    )  # fmt: skip
