"""A model as the `args` of a PyDSTool generator."""

import keyword
import math
import random
import re
from typing import Any

from bifur.errors import InputError
from bifur.model.names import spelled_out
from bifur.model.printing import text_of
from bifur.model.specification import Specification, definition_trees, equation_trees, has_delays
from bifur.model.tree import FUNCTIONS, Name, Tree, substituted

# PyDSTool refuses these in either case.
_RESERVED = {
    name.lower()
    for name in (
        *dir(math), *dir(random), *keyword.kwlist, *FUNCTIONS, "t", "sum", "heav", "mod", "power",
        "globalindepvar", "initcond", "getindex", "getbound", "arcsin", "arccos", "arctan",
        "arctan2", "arcsinh", "arccosh", "arctanh", "print", "exec",
    )
} - {"lambda"}  # fmt: skip
# Its rewriting of ** and ^ needs a module that Python has removed.
_FORMS = {
    "pow": "pow({0}, {1})",
    "mod": "(({0}) - ({1})*floor(({0})/({1})))",
    "erfc": "(1 - erf({0}))",
    "heaviside": "if({0} < 0, 0, 1)",
    "<": "if({0} < {1}, 1, 0)",
    "<=": "if({1} < {0}, 0, 1)",
    "if": "if(abs({0}) > 0, {1}, {2})",
}


def spec_of(model: Specification) -> dict[str, Any]:
    if has_delays(model):
        raise InputError("PyDSTool cannot continue or integrate equations with delays")
    accepted = _accepted_names([*model.variables, *model.parameters])
    scope: dict[str, Tree] = {name: Name(new) for name, new in accepted.items()}
    scope.setdefault("t", Name("t"))
    for name, tree in definition_trees(model).items():
        scope[name] = substituted(tree, scope)
    domains = model.bounds
    for name in model.nonnegative:
        low, high = domains.get(name, (0.0, math.inf))
        domains[name] = max(low, 0.0), high
    trees = equation_trees(model)
    return {
        "name": _accepted_names([model.name])[model.name],
        "varspecs": {
            accepted[x]: text_of(substituted(trees[x], scope), forms=_FORMS) for x in trees
        },
        "pars": {accepted[name]: value for name, value in model.parameters.items()},
        "ics": {accepted[name]: value for name, value in model.initial.items()},
        "fnspecs": {},
        "xdomain": {accepted[name]: list(ends) for name, ends in domains.items()},
        "pdomain": {accepted[name]: list(ends) for name, ends in model.ranges.items()},
    } | ({"ttype": int} if model.discrete else {})


def _accepted_names(originals: list[str]) -> dict[str, str]:
    accepted: dict[str, str] = {}
    for name in originals:
        new = re.sub(r"[^A-Za-z0-9_]", "_", spelled_out(name))
        new = new if new[:1].isalpha() else f"x{new}"
        taken = {*originals, *accepted.values()} - {name}
        while new.lower() in _RESERVED or new in taken:
            new += "_"
        accepted[name] = new
    return accepted
