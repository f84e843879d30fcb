"""Two families that are kept unseen while the search is worked on, and drawn with --held-out."""

from case import case, pick, unequal


def driven_structures(rng):
    """Shaken beams: one with two wells or a stiffening spring, or two that are joined."""
    shaking = {"F": (0.1, 0.5), "c": (0.08, 0.25), "T": (period := pick(rng, 4, 4.5, 5, 6))}
    force = "F*cos(2*pi*t/T)"
    if rng.random() < 0.6:
        equations = {"x": "v", "v": f"-c*v + s*x - x**3 + q + {force}"}
        limits = shaking | {"s": pick(rng, 1, 0.5, -0.5), "q": pick(rng, 0, 0.02)}
    else:
        equations = {
            "x": "v",
            "v": f"-c*v - k1*x - x**3 + D*(y - x) + {force}",
            "y": "w",
            "w": f"-c*w - k2*y - y**3 + D*(x - y) + {force}",
        }
        limits = shaking | {"D": (0.02, 0.2)} | unequal(rng, "k", 2)
    return case(
        rng, equations, limits, "F F c", (-2, 2), kind="forced", turn=period, nonnegative=False
    )


def food_webs(rng):
    """Three levels: a chain, or a top predator that also eats the resource."""
    if rng.random() < 0.5:
        equations = {
            "R": "R*(1 - R/K) - xc*yc*C*R/(R + 0.16129)",
            "C": "xc*C*(yc*R/(R + 0.16129) - 1) - xp*yp*P*C/(C + 0.5)",
            "P": "xp*P*(yp*C/(C + 0.5) - 1)",
        }
        limits = {"K": (0.7, 1.1), "xc": (0.38, 0.42), "yc": (1.95, 2.1)}
        limits |= {"xp": (0.07, 0.09), "yp": (2.6, 3)}
        box = {"R": (0.2, 1), "C": (0.1, 0.5), "P": (0.2, 1.2)}
        return case(rng, equations, limits, "K K yp", box, turn=25)
    equations = {
        "R": "R*(1 - R/K) - R*C/(1 + h*R) - a*R*P/(1 + h*R + h*C)",
        "C": "e*R*C/(1 + h*R) - b*C*P/(1 + h*R + h*C) - 0.2*C",
        "P": "(e*a*R + f*b*C)*P/(1 + h*R + h*C) - m*P",
    }
    limits = {"K": (1.5, 8), "h": (0.1, 0.4), "a": (0.3, 0.5), "b": (0.6, 1.2), "e": (0.5, 0.7)}
    limits |= {"f": (0.05, 0.25), "m": (0.25, 0.45)}
    return case(rng, equations, limits, "K m", (0.03, 3), turn=15)


FAMILIES = (driven_structures, food_webs)
