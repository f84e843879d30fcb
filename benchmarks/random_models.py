"""Random models of the kinds that users write: populations, epidemics and gene circuits."""

import re

import numpy as np

import bifur

GROWTHS = ["r*x*(1 - x/K)", "r*x*(1 - x/K)*(x/A - 1)*A/K", "r*x*(1 - x/K)*x/(x + A)"]
RESPONSES = [
    "a{k}*{x}", "a{k}*{x}/(1 + b{k}*{x})", "a{k}*{x}^2/(1 + b{k}*{x}^2)",
    "a{k}*{x}/(1 + b{k}*{x}^2)", "a{k}*{x}/(1 + b{k}*{x} + c{k}*{y})",
    "a{k}*(1 - exp(-b{k}*{x}))/b{k}",
]  # fmt: skip
DEATHS = ["d{k}*{y}", "d{k}*{y} + q{k}*{y}^2", "d{k}*{y} + h{k}*{y}/(g{k} + {y})"]
# For each stem of a parameter's name: the ends of its log-uniform distribution.
SIZES = {
    "r": (0.5, 3), "K": (0.8, 5), "A": (0.05, 0.4), "a": (0.8, 5), "b": (0.3, 3), "c": (0.02, 1),
    "d": (0.05, 0.6), "q": (0.005, 0.2), "h": (0.005, 0.05), "g": (0.1, 1), "e": (0.3, 1),
    "beta": (0.5, 6), "mu": (0.02, 0.5), "gam": (0.1, 2), "xi": (0.01, 0.5), "kap": (0.2, 2),
    "v": (0.5, 20), "s": (2, 30), "l": (0.005, 0.2), "m": (0.3, 2), "slow": (0.03, 0.3),
}  # fmt: skip


def predator_prey(pick):
    eats, dies = pick(RESPONSES).format(k=1, x="x", y="y"), pick(DEATHS).format(k=1, y="y")
    return {"x": f"{pick(GROWTHS)} - y*{eats}", "y": f"e*y*{eats} - ({dies})"}


def food_chain(pick):
    equations, eats = predator_prey(pick), pick(RESPONSES).format(k=2, x="y", y="z")
    equations["y"] += f" - slow*z*{eats}"
    return equations | {"z": f"slow*z*({eats} - d2)"}


def eco_epidemic(pick):
    healthy, ill = (pick(RESPONSES[:2]).format(k=k, x=x) for k, x in ((1, "x"), (2, "w")))
    spread = pick(["beta*x*w", "beta*x*w/(g2 + x)", "beta*x*w/(1 + c2*w)"])
    return {
        "x": f"r*x*(1 - (x + w)/K) - {spread} - y*{healthy}",
        "w": f"{spread} - y*{ill} - mu*w",
        "y": f"e*y*({healthy} + {ill}) - ({pick(DEATHS).format(k=1, y='y')})",
    }


def epidemic(pick):
    force = pick(["beta*I", "beta*I*(1 + v*I)", "beta*I/(1 + v*I)", "beta*v*I^2/(1 + v*I^2)"])
    cure = pick(["gam*I", "gam*I + h1*I/(l + I)"])
    return {
        "S": f"mu - S*{force} - mu*S + xi*R",
        "E": f"S*{force} - (kap + mu)*E",
        "I": f"kap*E - ({cure}) - (mu + q1)*I",
        "R": f"{cure} - (mu + xi)*R",
    }


def genes(pick):
    names, equations = "uwyz"[: pick([2, 3, 4])], {}
    for k, x in enumerate(names):
        y, n = names[k - 1], pick([2, 3, 4])
        control = pick([f"1/(1 + {y}^{n})", f"1/(1 + {y}^{n})", f"{y}^{n}/(1 + {y}^{n})"])
        own = pick(["", "", f"*(g{k} + {x}^2)/(1 + {x}^2)"])
        equations[x] = f"l{k} + s{k}*{control}{own} - m{k}*{x}"
    return equations


def draw(seed):
    """A model, a parameter, and its range of about fortyfold."""
    generator = np.random.default_rng(seed)

    def pick(choices):
        return choices[generator.integers(len(choices))]

    kind = [predator_prey, food_chain, eco_epidemic, epidemic, genes][seed % 5]
    equations = kind(pick)
    names = sorted(
        {*re.findall(r"[A-Za-z]\w*", " ".join(equations.values()))} - {*equations, "exp"}
    )
    values = {
        name: float(f"{np.exp(generator.uniform(*np.log(SIZES[name.rstrip('0123')]))):.3g}")
        for name in names
    }
    model = bifur.Model(equations, values, nonnegative=True, name=f"{kind.__name__}-{seed}")
    parameter = pick(names)
    return model, parameter, (values[parameter] / 8, values[parameter] * 5)
