"""Loading the kernels and the libraries, so that no job waits for them."""

import gc

import bifur

_CIRCLE = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x", "z": "x - z"}


def warm_up() -> None:
    model = bifur.Model(_CIRCLE, {"p": 1})
    bifur.compare(bifur.diagram(model, "p", (-1, 1)), "p = 0")
    bifur.simulate(bifur.Model({"x": "-x"}), {"x": 1.0}, 1)
    bifur.basins(model, {"x": (0, 1)}, {"y": 0, "z": 0}, samples=16)
    gc.freeze()
