"""A case at one value of its parameter, compiled to C. Nothing here comes from bifur."""

import ctypes
import functools
import hashlib
import math
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import sympy

# The least logarithm: the product of two such populations is still a normal number.
FLOOR = -300
# Samples in a turn, and the fixed steps between two samples if there is a delay.
SAMPLES, SUBSTEPS = 24, 3
METHODS = {"map": "iterate", "flow": "flow", "forced": "flow", "delay": "delayed"}


@functools.cache
def library(equations, parameters, logs, folder):
    places = {"t": "t"} | {name: f"p[{i}]" for i, name in enumerate(parameters)}
    for i, (x, _) in enumerate(equations):
        places |= {x: f"x[{i}]", f"past_{x}": f"past[{i}]"}
    symbols = {name: sympy.Symbol(place) for name, place in places.items()}
    lines = [
        "#include <math.h>",
        f"#define N {len(equations)}\n#define LOGS {int(logs)}",
        f"#define FLOOR ({FLOOR}.0)\n#define SUBSTEPS {SUBSTEPS}",
        "static void model(double t, const double *x, const double *past, const double *p,",
        "double *f) {",
    ]
    for i, (_, text) in enumerate(equations):
        rate = sympy.sympify(re.sub(r"delay\((\w+), tau\)", r"past_\1", text), symbols)
        code = re.sub(r"pow\(([\w\[\]]+), (\d)\)", r"__builtin_powi(\1, \2)", sympy.ccode(rate))
        lines.append(f"f[{i}] = {code};")
    source = "\n".join([*lines, "}", Path(__file__).with_name("stepping.c").read_text()])
    file = folder / f"{hashlib.sha256(source.encode()).hexdigest()[:16]}.so"
    if not file.exists():
        draft = file.with_suffix(f".{os.getpid()}")
        command = ["gcc", "-O2", "-shared", "-fPIC", "-xc", "-", "-o", draft, "-lm"]
        subprocess.run(command, input=source, text=True, check=True)
        draft.replace(file)
    return ctypes.CDLL(str(file))


class Runs:
    """A state has one row, or with a delay one for each past step. Populations are logarithms."""

    def __init__(self, case, value, folder):
        values = case.parameters | {case.parameter: value}
        code = library(tuple(case.equations.items()), tuple(values), case.nonnegative, folder)
        self.case, self.method = case, getattr(code, METHODS[case.kind])
        self.values = np.array(list(values.values()), float)
        self.samples = 1 if case.kind == "map" else SAMPLES
        self.dt, self.tau = case.turn / self.samples, values.get("tau", 0)
        step = self.dt / SUBSTEPS
        self.past = step * np.arange(-math.ceil(self.tau / step) - 3 if self.tau else 0, 1)
        self.low, self.high = np.array([case.box[x] for x in case.equations], float).T

    def random_start(self, rng):
        if self.case.nonnegative and rng.random() < 0.5:
            return np.exp(rng.uniform(np.log(self.low), np.log(self.high)))
        return rng.uniform(self.low, self.high)

    def state(self, x):
        """An absent population is made so rare that it stays so through a turn, and can invade."""
        x = np.broadcast_to(x, (len(self.past), len(self.low)))
        if not self.case.nonnegative:
            return np.array(x, float, order="C")
        return np.array(np.log(np.where(x > 0, x, 1e-18 * self.low)), order="C")

    def levels(self, x):
        """What is averaged: like the logarithm for plausible sizes, and 0 for an absence."""
        return np.arcsinh(x / (self.low if self.case.nonnegative else self.high))

    def plain(self, z):
        return np.exp(z) if self.case.nonnegative else z

    def advance(self, state, turns):
        """Move the state on in place, and return its samples; None if the run fails."""
        path = np.empty((turns * self.samples, len(self.low)))
        succeeded = self.method(
            state.ctypes, self.values.ctypes, ctypes.c_double(self.dt), ctypes.c_double(self.tau),
            len(state), len(path), path.ctypes,
        )  # fmt: skip
        return path if succeeded and np.isfinite(path).all() else None
