"""The native engine: compiled pseudo-arclength continuation."""

import numpy as np

from bifur.continuation.equilibria.curve import Curve, Seed
from bifur.continuation.equilibria.detection import detect
from bifur.continuation.equilibria.equilibrium_problem import Walk
from bifur.kernels.workspace import TANGENT
from bifur.results.settings import Settings
from bifur.results.stops import Stop


class NativeEngine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.versions: dict[str, str] = {}

    def follow(self, seed: Seed) -> Curve:
        ahead = Walk(seed, 1.0, self.settings)
        last = ahead.run()
        behind = Walk(seed, -1.0, self.settings)
        first = last if last is Stop.CLOSED else behind.run()
        middle = behind.count - 1
        samples = np.concatenate([behind.samples[:0:-1], ahead.samples])
        if 0 in behind.crossings:
            samples[middle] = behind.samples[0]
        samples[: middle + (0 in behind.crossings), TANGENT] *= -1
        crossings = {middle - k for k in behind.crossings} | {middle + k for k in ahead.crossings}
        leaps = [middle - k for k in behind.leaps] + [middle + k - 1 for k in ahead.leaps]
        curve = Curve(seed.face, samples, (first, last))
        if len(samples) > 1:
            detect(curve, sorted(crossings), leaps)
        return curve
