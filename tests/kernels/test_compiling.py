"""What keeps the first run short."""

import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher

import bifur
import bifur.kernels


def test_no_kernel_is_compiled_for_a_second_kind_of_array(crowley_martin):
    crowley_martin.at(0.5), crowley_martin.sensitivity("H1"), crowley_martin.verify(1)
    bifur.plane(crowley_martin.model, {"lambda": (0.01, 6), "a": (1, 3)}, cycles=False)
    bifur.diagram(bifur.Model({"x": "p*x - x^3 + abs(x - 2)/9"}, {"p": 0}), "p", (-1, 9))
    modules = pkgutil.walk_packages(bifur.kernels.__path__, "bifur.kernels.")
    counts = {
        name: len(member.signatures)
        for module in modules
        for name, member in vars(importlib.import_module(module.name)).items()
        if isinstance(member, Dispatcher)
    }
    assert counts["trace"] == counts["condense"] == 1
    assert [name for name, count in counts.items() if count > 1] == []
