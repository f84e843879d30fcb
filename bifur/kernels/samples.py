"""A sample: one point of a curve, as an array of shape (FIELDS, n + 1).

A small disturbance there goes like exp((GROWTH + i FREQUENCY) t). The point is stable where every
GROWTH is negative, whatever the kind of dynamics. For a map, they are |μ| - 1 and the angle of μ.
"""

from bifur.arrays import Floats

POINT = 0  # u = (x, p)
TANGENT = 1  # du/ds, of unit length in the metric at u
GROWTH = 2  # block by block, and falling within a block
FREQUENCY = 3
SLOPE = 4  # d(GROWTH)/ds
NOISE = 5  # a growth rate up to this size has no trustworthy sign
FIELDS = 6
# With delays there are more roots than variables, so the last four fields come again and again.
# The first layer has the rightmost roots of each block, which decide stability. A growth of minus
# infinity is no root. A slot counts through the layers: it is layer * n + column.
LAYER = FIELDS - GROWTH


def in_slots(samples: Floats, field: int) -> Floats:
    """A field of the spectrum through all layers, of one sample or of many."""
    return samples[..., field::LAYER, :-1].reshape(*samples.shape[:-2], -1)


def index_of(sample: Floats, field: int, slot: int) -> tuple[int, int]:
    layer, column = divmod(slot, sample.shape[-1] - 1)
    return field + LAYER * layer, column


def in_slot(sample: Floats, field: int, slot: int) -> float:
    return float(sample[index_of(sample, field, slot)])
