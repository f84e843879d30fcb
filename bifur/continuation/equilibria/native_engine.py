"""The native engine: compiled pseudo-arclength continuation."""

from functools import partial

import numpy as np

from bifur.continuation.driver import walk_both_ways
from bifur.continuation.equilibria.curve import Curve, Seed
from bifur.continuation.equilibria.detection import detect
from bifur.continuation.equilibria.equilibrium_problem import EquilibriumProblem
from bifur.kernels.samples import TANGENT
from bifur.results.settings import Settings


class NativeEngine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.versions: dict[str, str] = {}

    def follow(self, seed: Seed) -> Curve:
        problem_for = partial(EquilibriumProblem, seed, self.settings)
        behind, ahead, ends = walk_both_ways(problem_for, self.settings.max_points)
        middle = behind.count - 1
        samples = np.concatenate([behind.samples[:0:-1], ahead.samples])
        samples[:middle, TANGENT] *= -1
        if 0 in behind.crossings:
            samples[middle] = behind.samples[0]
            samples[middle, TANGENT] *= -1
        crossings = {middle - k for k in behind.crossings} | {middle + k for k in ahead.crossings}
        leaps = [middle - k for k in behind.leaps] + [middle + k - 1 for k in ahead.leaps]
        curve = Curve(seed.face, samples, ends)
        if len(samples) > 1:
            detect(curve, sorted(crossings), leaps)
        return curve
