"""Two weakly coupled copies of a random oscillator or map, and their locked states by NumPy."""

import numpy as np

import bifur

# Of one copy: its equations, and the range of each parameter.
MAPS = [
    ({"x": "x*exp(p*(1 - x))"}, {"p": (2.05, 2.5)}),
    ({"x": "x*exp(p*(1 - x))"}, {"p": (2.55, 2.64)}),
    ({"x": "p*x/(1 + x**b)"}, {"p": (3.2, 3.8), "b": (3.2, 3.6)}),
]
OSCILLATORS = [
    ({"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "e*y*(x/(1 + x) - 0.4)"},
     {"p": (2.8, 4), "e": (0.5, 3)}),
    ({"x": "a - (p + 1)*x + x**2*y", "y": "p*x - x**2*y"}, {"p": (2.5, 3.2), "a": (0.9, 1.1)}),
    ({"x": "0.1 - x + p*x**2*y", "y": "b - p*x**2*y"}, {"p": (0.8, 1.2), "b": (0.4, 0.6)}),
]  # fmt: skip
STARTS, STEP, STEPS, KEPT = 12, 0.1, 24_000, 4000


def coupled_copies(seed, is_map):
    """The copies exchange a small share of x. An oscillator's x may also act on the other's y."""
    generator = np.random.default_rng(seed)
    choices = MAPS if is_map else OSCILLATORS
    one, ranges = choices[generator.integers(len(choices))]
    values = {name: round(generator.uniform(*ends), 4) for name, ends in ranges.items()}
    values["D"] = float(f"{10 ** generator.uniform(*((-5, -2.5) if is_map else (-2, -1.5))):.2g}")
    driven = "x" if is_map else generator.choice(["x", "y"])
    sign, equations = 1 if is_map else generator.choice([1, -1]), {}
    for own, other in "12", "21":
        for name, text in one.items():
            text = text.replace("exp", "EXP").replace("x", f"x{own}").replace("y", f"y{own}")
            if name == driven:
                text = f"({text})*(1 + D*(x{other} - x{own}))" if is_map else (
                    f"{text} + {sign}*D*{name}{own}*(x{other} - x{own})"
                )  # fmt: skip
            equations[name + own] = text.replace("EXP", "exp")
    return bifur.Model(equations, values, nonnegative=True, discrete=is_map)


def signature(states, weights):
    """Time averages of each variable times x1 and x2. They tell a lag from a lead."""
    size = len(states)
    products = [states[i] * states[j] for i in (0, size // 2) for j in range(size)]
    return np.average(products, axis=1, weights=weights)


def signature_of(cycle, variables=()):
    times = cycle.orbit.times
    states = np.array([cycle.orbit.states[x] for x in variables or cycle.state])
    widths = np.diff(times)
    return signature(states[:, :-1], widths + np.roll(widths, 1))


@np.errstate(all="ignore")
def locked_states(model, seed):
    """The signature of each run that has settled, by iteration or by Runge and Kutta's method."""
    code = compile(f"({', '.join(model.equations.values())},)", "model", "eval")
    scope = {"exp": np.exp, **model.parameters}

    def rates(x):
        return np.array(eval(code, scope, dict(zip(model.variables, x, strict=True))))  # noqa: S307

    def stepped(x):
        first = rates(x)
        if model.discrete:
            return first
        second = rates(x + STEP / 2 * first)
        third = rates(x + STEP / 2 * second)
        return x + STEP / 6 * (first + 2 * second + 2 * third + rates(x + STEP * third))

    path = [np.random.default_rng(seed).uniform(0.2, 2, (len(model.variables), STARTS))]
    for _ in range(STEPS // 4 if model.discrete else STEPS):
        path.append(stepped(path[-1]))
    before, last = (
        signature(np.moveaxis(path[end - KEPT : end], 0, 1), np.hanning(KEPT)).T
        for end in (len(path) * 2 // 3, len(path))
    )
    return last[(abs(last - before) < 1e-3 * abs(last)).all(axis=1)]
