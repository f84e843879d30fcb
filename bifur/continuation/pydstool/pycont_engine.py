"""PyCont as an engine."""

from functools import partial

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.driver import walk_both_ways
from bifur.continuation.equilibria.crossing import nudged_pair, row_sizes
from bifur.continuation.equilibria.curve import Curve, Seed
from bifur.continuation.pydstool import generator
from bifur.continuation.pydstool.child_process import Child
from bifur.continuation.pydstool.pycont_problem import Leg, Located, PyContProblem
from bifur.continuation.system import System
from bifur.kernels.samples import POINT, TANGENT
from bifur.results.settings import Settings

# Few enough that the scales of a leg's first point still fit its last.
_STEPS_PER_LEG = 6


class PyContEngine:
    def __init__(self, system: System, settings: Settings, child: Child) -> None:
        self.field, self.settings, self.child = system.field, settings, child
        greeting = child.ask({"spec": generator.specification(self.field), "free": generator.FREE})
        self.versions = {"pydstool": str(greeting["version"])}

    def follow(self, seed: Seed) -> Curve:
        problem_for = partial(PyContProblem, seed, self.settings, self._leg)
        behind, ahead, ends = walk_both_ways(problem_for, self.settings.max_points)
        for sample in behind.samples:
            sample[TANGENT] *= -1
        samples = np.array([*behind.samples[:0:-1], *ahead.samples])
        events = [*behind.events[::-1], *ahead.events]
        return Curve(seed.face, samples, ends, events, behind.missed + ahead.missed)

    def _leg(self, track: PyContProblem) -> Leg:
        u, tangent = track.samples[-1][POINT], track.samples[-1][TANGENT]
        scale, origin = self.field.scale(u), np.zeros_like(u)
        origin[-1] = u[-1]
        jacobians = self.field.rates(nudged_pair(track.face.widened(range(len(u) - 1)), u))[1]
        sizes = row_sizes(np.nan_to_num(jacobians) * scale / scale[:-1, None])
        request = {
            "point": ((u - origin) / scale).tolist(),
            "tangent": (tangent / scale).tolist(),
            "constants": generator.constants(
                self.field, float(u[-1]), scale, float(np.exp(np.log(sizes).mean()))
            ),
            "steps": {
                "StepSize": track.step,
                "MinStepSize": 0.5 * track.step,
                "MaxStepSize": self.settings.max_step,
                "MaxNumPoints": 2 if track.is_retrying else _STEPS_PER_LEG + 1,
            },
        }
        answer = self.child.ask(request)

        def unscaled(rows: list[list[float]]) -> Floats:
            sample = track.face.new_sample()
            sample[POINT], sample[TANGENT] = origin + scale * rows[0], scale * rows[1]
            sample[TANGENT] /= np.linalg.norm(sample[TANGENT] / self.field.scale(sample[POINT]))
            return sample

        found = answer["located"]
        located = Located(found["label"], unscaled(found["sample"])) if found else None
        return Leg([unscaled(rows) for rows in answer["steps"]], located)
