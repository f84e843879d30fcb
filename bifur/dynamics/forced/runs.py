"""Runs under a forcing, and the growth of invaders along them."""

import dataclasses

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.dynamics.ordinary.growth import growth_of_product
from bifur.kernels.orbits.layout import GAUSS, NODES, WEIGHTS
from bifur.simulation.integration import Integrator
from bifur.simulation.segment import Segment


class ForcedIntegrator(Integrator):
    """Its stops follow a season that the varied parameters move."""

    def start(self, u: Floats) -> None:
        if (forcing := self.system.forcing) and forcing.seasons.movers:
            self.run = dataclasses.replace(self.run, stops=forcing.stops_at(u.item(-1)))
        super().start(u)


def seasonal_growth(face: Face, segment: Segment, group: list[int]) -> float:
    """The mean growth rate of these absent variables.

    The steps need not follow a forcing that only the invaders feel, so each has Gauss points.
    """
    assert segment.turns is not None
    points, turns, steps = segment.points, segment.turns, np.diff(segment.times)
    integrals = np.zeros((len(steps), len(group), len(group)))
    for node, weight in zip(NODES[1:], WEIGHTS[GAUSS], strict=True):
        phases = (turns[:-1] + node * np.diff(turns)) % 1
        rows = face.field.at_phases(points[:-1] + node * np.diff(points, axis=0), phases)
        integrals += (
            weight * steps[:, None, None] * face.field.rates(rows)[1][:, group][:, :, group]
        )
    if len(group) == 1:
        return float(integrals.sum() / steps.sum())
    from scipy.linalg import expm

    return growth_of_product(expm(integrals)) / float(steps.sum())
