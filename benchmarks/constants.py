"""How much the answers depend on the numerical constants of the code.

python benchmarks/constants.py count
python benchmarks/constants.py move MODULE[,MODULE...] [word ...]

`move` halves and doubles each constant of the modules whose names begin so, and lists the cases of
`answers.py` whose answers change. To save time, many constants move at once, and the group is split
only if the answer changes. Compiled kernels keep their own values.
"""

import ast
import importlib
import logging
import sys
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

from answers import answer_of, cases, differences

import bifur

ROOT = Path(bifur.__file__).parent
# Relative: a point that moves by less is the same answer.
SAME_VALUE = 1e-5


def holds_a_number(node):
    """But for the slots of an array, `A, B = range(2)`, and what calls another function."""
    nodes = list(ast.walk(node))
    has_number = any(isinstance(n, ast.Constant) and type(n.value) in (int, float) for n in nodes)
    is_slots = any(isinstance(n, ast.Name) and n.id == "range" for n in nodes)
    return has_number and not is_slots and not isinstance(node, ast.Dict)


def constants_in(file):
    """For each top-level line that sets numbers, its names."""
    for node in ast.parse(file.read_text()).body:
        if isinstance(node, ast.Assign) and holds_a_number(node.value):
            names = [n.id for n in ast.walk(node.targets[0]) if isinstance(n, ast.Name)]
            if all(name.isupper() for name in names):
                yield names


def count():
    files = sorted(ROOT.rglob("*.py"))
    lines = [names for file in files for names in constants_in(file)]
    print(f"{sum(file.read_text().count(chr(10)) for file in files)} lines of source")
    print(f"{len(lines)} lines that set {sum(map(len, lines))} constants")


def movable(prefixes):
    for file in sorted(ROOT.rglob("*.py")):
        name = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        if name.startswith(prefixes):
            module = importlib.import_module(f"bifur.{name}")
            for names in constants_in(file):
                yield from ((module, x) for x in names if type(getattr(module, x)) in (int, float))


@contextmanager
def moved(constants, factor):
    """Also in the modules that have imported them."""
    modules, before = [m for name, m in sys.modules.items() if name.startswith("bifur.")], []
    for home, name in constants:
        value = getattr(home, name)
        for module in modules:
            is_importer = not name.startswith("_") and getattr(module, name, None) is value
            if module is home or is_importer:
                before.append((module, name, value))
    for module, name, value in before:
        setattr(module, name, type(value)(value * factor) or value)
    try:
        yield
    finally:
        for module, name, value in before:
            setattr(module, name, value)


def culprits(compute, answer, constants, factor):
    with moved(constants, factor):
        try:
            changes = differences(answer, answer_of(compute()), SAME_VALUE)
        except (ArithmeticError, LookupError, ValueError) as error:
            changes = [f"fault: {error!r}"]
    if changes and len(constants) == 1:
        yield constants[0], changes
    elif changes:
        middle = len(constants) // 2
        for half in constants[:middle], constants[middle:]:
            yield from culprits(compute, answer, half, factor)


def move(prefixes, *words):
    logging.disable(logging.WARNING)
    constants, changed = list(movable(tuple(prefixes.split(",")))), defaultdict(list)
    for case, compute in cases(words).items():
        answer = answer_of(compute())
        for factor in 0.5, 2:
            for (module, name), changes in culprits(compute, answer, constants, factor):
                changed[module, name].append(case)
                print(f"{case}: {name} × {factor}: {'; '.join(changes)[:300]}", flush=True)
    for module, name in sorted(constants, key=lambda constant: -len(changed[constant])):
        print(f"{len({*changed[module, name]}):3} cases  {module.__name__}.{name}")


if __name__ == "__main__":
    {"count": count, "move": move}[sys.argv[1]](*sys.argv[2:])
