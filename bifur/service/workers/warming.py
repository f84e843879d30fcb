"""Loading the kernels and the libraries, so that no job waits for them. A first start compiles."""

import contextlib
import gc

import bifur
from bifur.studies.diagram.precompiling import CIRCLE, cycle_kernels_ahead

_LOOP = {"x": "y", "y": "x - x^2 + y*(p - x)"}
# The helper that compiles the cycles' kernels lives from the first stage into the second.
_helper = contextlib.ExitStack()


def warm_up(stage: int) -> None:
    """One of `process.STAGES`, in their order."""
    model = bifur.Model(CIRCLE, {"p": 1})
    if stage == 0:
        _helper.callback(_helper.enter_context(cycle_kernels_ahead(True)))
        bifur.compare(bifur.diagram(model, "p", (-1, 1), cycles=False), "p = 0")
    elif stage == 1:
        bifur.simulate(bifur.Model({"x": "-x"}), {"x": 1.0}, 1)
        _helper.close()
        bifur.diagram(model, "p", (-1, 1))
    else:
        bifur.basins(model, {"x": (0, 1)}, {"y": 0, "z": 0}, samples=16)
        bifur.diagram(bifur.Model(_LOOP, {"p": 1}), "p", (0.5, 1.5))
        gc.freeze()
