"""One drawn model, in plain text and numbers, and the helpers with which families draw it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Case:
    """`kind` is "flow", "forced", "map" or "delay"; a delay is written `delay(x, tau)`.

    `box` has each variable's plausible sizes. `turn` is the period of the forcing, or else about
    that of the fastest oscillation.
    """

    equations: dict[str, str]
    parameters: dict[str, float]
    parameter: str
    range: tuple[float, float]
    box: dict[str, tuple[float, float]]
    kind: str = "flow"
    turn: float = 1.0
    nonnegative: bool = True

    def model(self):
        import bifur

        return bifur.Model(
            self.equations,
            self.parameters,
            nonnegative=self.nonnegative,
            discrete=self.kind == "map",
        )


def rounded(x, digits=3):
    return float(f"{x:.{digits}g}")


def between(rng, low, high):
    """Uniform in the logarithm, if there is one."""
    if low <= 0:
        return rounded(rng.uniform(low, high))
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def case(rng, equations, limits, varied, box, **more):
    """Draw the parameters within their limits, and vary one over a narrow or a wide range.

    A limit may be a plain number, and `box` one pair for all variables.
    """
    values = {
        name: between(rng, *limit) if isinstance(limit, tuple) else limit
        for name, limit in limits.items()
    }
    name = pick(rng, *varied.split())
    (low, high), share = limits[name], pick(rng, 0.15, 0.4, 1.0)
    span = tuple(rounded(values[name] + share * (end - values[name]), 4) for end in (low, high))
    box = box if isinstance(box, dict) else dict.fromkeys(equations, box)
    return Case(equations, values, name, span, box, **more)


def unequal(rng, name, count, spread=0.03):
    """Factors for `count` units, which half of the time are identical."""
    spread = pick(rng, 0, spread)
    return {f"{name}{i}": rounded(1 + spread * rng.uniform(-1, 1), 4) for i in units(count)}


def units(count):
    return range(1, count + 1)


def mean_of_others(term, i, count):
    """`term` has # for a unit's number."""
    others = [term.replace("#", str(j)) for j in units(count) if j != i]
    return others[0] if count == 2 else f"({' + '.join(others)})/{count - 1}"
