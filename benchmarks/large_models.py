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


def neuron():
    """A bursting cell of 13 variables, with currents like those of a crab's stomach neurons."""

    def step(shift, width):
        return f"1/(1 + exp((V + {shift})/{width}))"

    def bell(a, b, c, d):
        return f"(exp((V + {a})/{b}) + exp((V + {c})/{d}))"

    gates = {
        "mNa": (step(25.5, -5.29), f"2.64 - 2.52*{step(120, -25)}"),
        "hNa": (step(48.9, 5.18), f"1.34*{step(62.9, -10)}*(1.5 + {step(34.9, 3.6)})"),
        "mT": (step(27.1, -7.2), f"43.4 - 42.6*{step(68.1, -20.5)}"),
        "hT": (step(32.1, 5.5), f"210 - 179.6*{step(55, -16.9)}"),
        "mS": (step(33, -8.1), f"2.8 + 14/{bell(27, 10, 70, -13)}"),
        "hS": (step(60, 6.2), f"120 + 300/{bell(55, 9, 65, -16)}"),
        "mA": (step(27.2, -8.7), f"23.2 - 20.8*{step(32.9, -15.2)}"),
        "hA": (step(56.9, 4.9), f"77.2 - 58.4*{step(38.9, -26.5)}"),
        "mC": (f"Ca/(Ca + 3)*{step(28.3, -12.6)}", f"180.6 - 150.2*{step(46, -22.7)}"),
        "mK": (step(12.3, -11.8), f"14.4 - 12.8*{step(28.3, -19.2)}"),
        "mH": (step(75, 5.5), f"2/{bell(169.7, -11.6, -26.7, 14.3)}"),
    }
    equations = {
        "V": "I - 400*mNa^3*hNa*(V - 50) - ICa - (50*mA^3*hA + 10*mC^4 + 100*mK^4)*(V + 80)"
        " - 0.01*mH*(V + 20) - 0.01*(V + 50)",
        "Ca": "(0.05 - 9.395*ICa - Ca)/200",
    } | {x: f"({limit} - {x})/({time})" for x, (limit, time) in gates.items()}
    calcium = "(2.5*mT^3*hT + 6*mS^3*hS)*(V - 12.2*log(3000/Ca))"
    return bifur.Model(
        equations,
        {"I": 0},
        definitions={"ICa": calcium},
        nonnegative=[x for x in equations if x != "V"],
        initial={"V": -60, "Ca": 0.1} | dict.fromkeys(gates, 0.1),
    )
