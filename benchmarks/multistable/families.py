"""Families of models in which several attractors are common. Each draws a case from `rng`."""

from case import between, case, mean_of_others, pick, unequal, units


def map_patches(rng):
    n = pick(rng, 2, 2, 3)
    growth, r = pick(
        rng,
        ("x#*exp(k#*r*(1 - x#))", (1.9, 2.85)),
        ("k#*r*x#/(1 + x#**4)", (1.9, 3.4)),
        ("k#*r*x#/(1 + 0.5*x#)**7", (9, 28)),
    )
    equations = {
        f"x{i}": f"(1 - D)*{growth.replace('#', str(i))} + D*{mean_of_others(growth, i, n)}"
        for i in units(n)
    }
    limits = {"r": r, "D": (0.003, 0.1)} | unequal(rng, "k", n)
    return case(rng, equations, limits, "r r D", (0.05, 2), kind="map")


def predator_patches(rng):
    n, equations = pick(rng, 2, 2, 2, 3), {}
    for i in units(n):
        eaten = f"N{i}*P{i}/(1 + N{i})"
        equations[f"N{i}"] = f"k{i}*N{i}*(1 - N{i}/K) - {eaten}"
        equations[f"P{i}"] = f"e*({eaten} - m*P{i}) + D*({mean_of_others('P#', i, n)} - P{i})"
    limits = {"K": (3.5, 12), "e": (0.8, 2.5), "m": (0.3, 0.45)}
    limits["D"] = pick(rng, (0.8, 4), (0.8, 4), (0.05, 2))
    return case(rng, equations, limits | unequal(rng, "k", n), "K D", (0.05, 5), turn=15)


def cells(rng):
    n, equations = pick(rng, 2, 2, 3), {}
    is_switch = rng.random() < 0.5
    for i in units(n):
        exchange = f"D*({mean_of_others('v#', i, n)} - v{i})"
        if is_switch:
            equations[f"u{i}"] = f"k{i}*a/(1 + v{i}**h) - u{i}"
            equations[f"v{i}"] = f"b/(1 + u{i}**h) - v{i} + {exchange}"
        else:  # Brusselators
            equations[f"u{i}"] = f"k{i}*a - (b + 1)*u{i} + u{i}**2*v{i}"
            equations[f"v{i}"] = f"b*u{i} - u{i}**2*v{i} + {exchange}"
    if is_switch:
        limits = {"a": (1.5, 8), "b": (2.5, 5), "h": pick(rng, 2, 3), "D": (0.02, 0.6)}
    else:
        limits = {"a": (0.9, 1.2), "b": (2.2, 3.6), "D": (0.05, 1.5)}
    varied = "a D" if is_switch else "b D"
    return case(rng, equations, limits | unequal(rng, "k", n), varied, (0.1, 5), turn=6)


def rings(rng):
    if rng.random() < 0.5:  # genes, each repressed by the last and a little by the next
        n = pick(rng, 4, 5, 6, 7)
        equations = {
            f"x{i}": f"0.02 + k{i}*a/(1 + x{(i - 2) % n + 1}**3 + c*x{i % n + 1}**3) - x{i}"
            for i in units(n)
        }
        limits = {"a": (1, 8), "c": (0.05, 1.2)} | unequal(rng, "k", n)
        return case(rng, equations, limits, "a c", (0.05, 5), turn=10)
    equations = {}  # three nerve cells, each coupled to the next
    for i in units(3):
        equations[f"v{i}"] = f"v{i} - v{i}**3/3 - w{i} + I + g*(v{i} - v{i % 3 + 1})"
        equations[f"v{i}"] += f" + q*g*(v{i} - v{(i - 2) % 3 + 1})"
        equations[f"w{i}"] = f"k{i}*e*(v{i} + 0.7 - 0.8*w{i})"
    limits = {"I": (0.3, 0.9), "g": (0.01, 0.12), "q": pick(rng, 1, 0.7), "e": (0.15, 0.3)}
    limits |= unequal(rng, "k", 3, 0.01)
    return case(rng, equations, limits, "I g", (-2, 2), turn=12, nonnegative=False)


def seasonal_predators(rng):
    season = "(1 + eps*sin(2*pi*t/T))"
    prey = pick(rng, f"N*({season} - N/K)", f"N*(1 - N/(K*{season}))", f"{season}*N*(1 - N/K)")
    equations = {"N": f"{prey} - N*P/(1 + N)", "P": "e*N*P/(1 + N) - m*P"}
    period = pick(rng, 7, 8, 8, 9, 20)
    limits = {"K": (3, 5), "eps": (0.12, 0.9), "e": (0.58, 0.7), "m": 0.3, "T": period}
    return case(rng, equations, limits, "eps K", (0.1, 4), kind="forced", turn=period)


def seasonal_epidemics(rng):
    season = pick(rng, "cos(2*pi*t)", "cos(2*pi*t)", "tanh(3*cos(2*pi*t))")
    cases = f"R0*g*(1 + eps*{season})*S*I"
    equations = {"S": f"mu - {cases} - mu*S", "I": f"{cases} - (g + mu)*I"}
    limits = {"R0": (8, 20), "eps": (0.03, 0.25), "mu": (0.015, 0.03), "g": (25, 50)}
    box = {"S": (0.04, 0.12), "I": (1e-5, 2e-3)}
    if rng.random() < 0.4:
        equations |= {"E": f"{cases} - (a + mu)*E", "I": "a*E - (g + mu)*I"}
        limits |= {"a": (35, 50), "g": (50, 80)}
        box["E"] = box["I"]
    return case(rng, equations, limits, "eps eps R0", box, kind="forced")


def stages(rng):
    equations, limits, box = pick(
        rng,
        (
            {"L": "b*A*exp(-0.012*L - 0.011*A)", "P": "s*L", "A": "P*exp(-c*A) + u*A"},
            {"b": (4, 14), "s": (0.7, 0.85), "c": (0.01, 0.8), "u": (0.03, 0.15)},
            (2, 200),
        ),
        (
            {"J": "b*(J + c*A)*exp(-0.1*(J + A))", "A": "s*J + u*A"},
            {"b": (9, 30), "s": (0.5, 0.9), "c": (0.7, 1.1), "u": (0.01, 0.1)},
            (0.5, 60),
        ),
        (
            {"J": "b*A*exp(-A - c*J)", "Y": "s*J", "A": "s*Y + u*A"},
            {"b": (8, 60), "s": (0.5, 0.8), "c": (0.005, 0.06), "u": (0.01, 0.15)},
            (0.05, 8),
        ),
    )
    return case(rng, equations, limits, "b b c", box, kind="map")


def competitors(rng):
    n, equations, limits = pick(rng, 4, 5, 6), {}, {"c": (0.6, 1.5), "K": (0.5, 1.8)}
    for i in units(n):
        others = [j for j in units(n) if j != i]
        limits |= {f"r{i}": (0.6, 1.5)} | {f"a{i}{j}": (0.5, 1.7) for j in others}
        crowding = " + ".join(f"a{i}{j}*x{j}" for j in others)
        equations[f"x{i}"] = f"r{i}*x{i}*(1 - x{i}{'/K' if i == 1 else ''} - c*({crowding}))"
    return case(rng, equations, limits, "c K", (0.01, 1), turn=20)


def real_units(rng):
    """In days and individuals, with a backward bifurcation."""
    hosts = between(rng, 2e5, 2e7)
    many, few = (0.05 * hosts, hosts), (1e-6 * hosts, 0.2 * hosts)
    if rng.random() < 0.5:  # a leaky vaccine that wanes
        equations = {
            "S": "mu*N - b*S*I/N - (mu + phi)*S + g*I + w*V",
            "V": "phi*S - s*b*V*I/N - (mu + w)*V",
            "I": "b*(S + s*V)*I/N - (mu + g)*I",
        }
        limits = {"N": hosts, "mu": (4e-5, 1e-4), "b": (0.25, 0.8), "g": (0.06, 0.1)}
        limits |= {"phi": (0.003, 0.02), "w": (1e-4, 4e-4), "s": (0.06, 0.14)}
        box = {"S": (0.02 * hosts, 0.4 * hosts), "V": many, "I": (1e-4 * hosts, hosts)}
        return case(rng, equations, limits, "b phi", box, turn=365)
    bites = "b/(S + I + R)"  # deaths from the disease leave more bites for each host
    equations = {
        "S": f"mu*N - {bites}*S*W - mu*S + w*R",
        "I": f"{bites}*S*W - (mu + g + d)*I",
        "R": "g*I - (mu + w)*R",
        "M": f"nu*m*N - {bites}*M*I - nu*M",
        "W": f"{bites}*M*I - nu*W",
    }
    limits = {"N": hosts, "mu": (1e-4, 3e-4), "b": (0.01, 0.06), "g": (0.01, 0.03)}
    limits |= {"d": (0.002, 0.01), "w": (0.002, 0.01), "nu": (0.05, 0.1), "m": (1, 4)}
    box = {"S": (0.01 * hosts, hosts), "I": few, "R": few, "M": (hosts, 4 * hosts), "W": few}
    return case(rng, equations, limits, "b b m", box, turn=730)


def minimum_laws(rng):
    if rng.random() < 0.35:  # a grazer limited by the amount or the quality of its food
        equations = {
            "x": "b*x*(1 - x/min(K, (P - 0.03*y)/0.0038)) - c*x*y/(a + x)",
            "y": "e*min(1, (P - 0.03*y)/(0.03*x))*c*x*y/(a + x) - d*y",
        }
        limits = {"K": (0.3, 2), "P": (0.022, 0.032), "b": (1, 1.4), "c": (0.75, 0.85)}
        limits |= {"a": (0.22, 0.3), "e": 0.8, "d": (0.22, 0.28)}
        return case(rng, equations, limits, "K", {"x": (0.02, 1), "y": (0.02, 0.6)}, turn=20)
    n = pick(rng, 2, 2, 3)  # Liebig's law: each consumes most of what limits another
    limits, equations = {"D": (0.1, 0.45), "S1": (6, 15)}, {}
    growth = {}
    for i in units(n):
        growth[i] = f"min({', '.join(f'R{j}/(K{j}{i} + R{j})' for j in units(n))})"
        equations[f"N{i}"] = f"N{i}*({growth[i]} - D)"
    for j in units(n):
        used = " + ".join(f"c{j}{i}*N{i}*{growth[i]}" for i in units(n))
        equations[f"R{j}"] = f"D*(S{j} - R{j}) - ({used})"
        limits.setdefault(f"S{j}", (8, 12))
        for i in units(n):
            limits[f"K{j}{i}"] = (0.9, 1.1) if i == j else (0.4, 0.8)
            limits[f"c{j}{i}"] = (0.8, 1.2) if i == j else (1.3, 2.2)
    return case(rng, equations, limits, "D S1", (0.1, 8), turn=20)


def delays(rng):
    equations, limits, varied, box, more = pick(
        rng,
        (  # blood cells
            {
                "x": "b*delay(x, tau)/(1 + delay(x, tau)**8) - x + D*(y - x)",
                "y": "k*b*delay(y, tau)/(1 + delay(y, tau)**8) - y + D*(x - y)",
            },
            {"b": (1.7, 2.3), "tau": (1, 2.6), "D": (0.008, 0.06), "k": pick(rng, 1, 1.01)},
            "tau b",
            (0.2, 1.6),
            {"turn": 3},
        ),
        (  # two nerve cells, each with feedback on itself
            {
                "x": "-x - a*tanh(delay(x, tau)) + c*tanh(y)",
                "y": "-y - a*tanh(delay(y, tau)) + k*c*tanh(x)",
            },
            {"a": (1.2, 2.5), "c": (2, 4), "tau": (0.8, 3), "k": pick(rng, 1, 0.9)},
            "tau c",
            (-2, 2),
            {"turn": 4, "nonnegative": False},
        ),
        (  # gestation, and a prey with an Allee effect
            {
                "N": "N*(N - A)*(1 - N) - N*P",
                "P": "e*delay(N, tau)*delay(P, tau) - e*m*P",
            },
            {"A": (0.05, 0.2), "e": (0.4, 0.8), "m": (0.6, 0.9), "tau": (0.8, 3)},
            "tau m",
            {"N": (0.1, 1.2), "P": (0.01, 0.3)},
            {"turn": 15},
        ),
    )
    return case(rng, equations, limits, varied, box, kind="delay", **more)


FAMILIES = (
    map_patches, predator_patches, cells, rings, seasonal_predators, seasonal_epidemics, stages,
    competitors, real_units, minimum_laws, delays,
)  # fmt: skip
