"""The box of starts that a user asks for."""

from typing import Any, NamedTuple

from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model

Ranges = dict[str, tuple[float, float]]
# Every start is kept in memory, and in the file.
_FEWEST, _MOST = 16, 4_000_000


class StartBox(NamedTuple):
    """What is None is left to bifur."""

    ranges: Ranges | None
    start: dict[str, float]
    samples: int | None


def checked_box(model: Model, ranges: Any, start: Any, samples: Any) -> StartBox:
    spans = checks.table("ranges", ranges, checks.interval, model.variables, "variable")
    held = checks.table("start", start, checks.number, model.variables, "variable")
    for name in model.nonnegative:
        if name in spans and spans[name][0] < 0:
            raise InputError(f"{name} is nonnegative, yet its range is not", ("ranges", name))
        if held.get(name, 0) < 0:
            raise InputError(f"{name} is nonnegative, yet starts below 0", ("start", name))
    samples = None if samples is None else checks.count(samples, _FEWEST, _MOST, "samples")
    held = {name: value for name, value in held.items() if name not in spans}
    return StartBox(spans or None, held, samples)
