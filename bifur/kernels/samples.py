"""A sample: one point of a curve, as an array of shape (FIELDS, n + 1).

A small disturbance there goes like exp((GROWTH + i FREQUENCY) t). The point is stable where every
GROWTH is negative, whatever the kind of dynamics.
"""

POINT = 0  # u = (x, p)
TANGENT = 1  # du/ds, of unit length in the metric at u
GROWTH = 2  # block by block, and falling within a block
FREQUENCY = 3
SLOPE = 4  # d(GROWTH)/ds
NOISE = 5  # a growth rate up to this size has no trustworthy sign
FIELDS = 6
