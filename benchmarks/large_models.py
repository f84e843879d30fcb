"""Models of any size. The chain's points are known in closed form."""

import math

import numpy as np

import bifur

A, U, V = 2.0, 0.02, 0.16
CHAIN_RANGE = (2.0, 5.5)


def chain(cells):
    """Brusselator cells on a line, with no flux through its ends."""

    def flow(x, i):
        return " + ".join(f"({x}{j} - {x}{i})" for j in (i - 1, i + 1) if 0 <= j < cells) or "0"

    equations = {}
    for i in range(cells):
        equations[f"u{i}"] = f"a - (b + 1)*u{i} + u{i}^2*v{i} + du*({flow('u', i)})"
        equations[f"v{i}"] = f"b*u{i} - u{i}^2*v{i} + dv*({flow('v', i)})"
    return bifur.Model(
        equations, {"a": A, "b": 3, "du": U * cells**2, "dv": V * cells**2}, nonnegative=True
    )


def chain_points(cells):
    """Of the uniform branch: the Hopf values, and the branch points."""
    modes = [4 * cells**2 * math.sin(math.pi * k / (2 * cells)) ** 2 for k in range(cells)]
    turing = {m: 1 + U * m + A**2 * (1 + U * m) / (V * m) if m else math.inf for m in modes}
    hopf = [b for m in modes if (b := 1 + A**2 + (U + V) * m) < turing[m]]
    low, high = CHAIN_RANGE
    return tuple(sorted(b for b in values if low < b < high) for values in (hopf, turing.values()))


def food_web(species):
    """Two thirds are competing prey, and each predator eats three of them."""
    generator, prey = np.random.default_rng(1), species - species // 3
    terms = [["K", f"- x{i}"] if i < prey else ["-0.2", f"- 0.3*x{i}"] for i in range(species)]
    for i in range(prey):
        terms[i] += [
            f"- {generator.uniform(0.02, 0.1):.3f}*x{j}" for j in generator.choice(prey, 2)
        ]
    for i in range(prey, species):
        for j in generator.choice(prey, min(3, prey), replace=False):
            rate = generator.uniform(0.1, 0.4)
            terms[j].append(f"- {rate:.3f}*x{i}")
            terms[i].append(f"+ {0.5 * rate:.3f}*x{j}")
    equations = {f"x{i}": f"x{i}*({' '.join(parts)})" for i, parts in enumerate(terms)}
    return bifur.Model(equations, {"K": 1}, nonnegative=True)
