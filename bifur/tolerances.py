"""The roots of bifur's tolerances, but for those that the user sets in `Settings`.

Each is relative: to the terms of a sum, or in the scaled length of `Field.scale`.
"""

from bifur.arrays import EPSILON

# What rounding leaves of terms that cancel, in an expression of some hundred operations.
ROUNDING = 450 * EPSILON
# The least quantity that is surely more than that.
ABOVE_ROUNDING = 10 * ROUNDING
# What it leaves in a sum or a product over a whole mesh, such as a period or a multiplier.
SUM_ROUNDING = 100 * ROUNDING
# Newton's method stops at a step this short. That step is applied too, which leaves only rounding.
NEWTON = 1e-10
# How well a special point is located. Two values that agree so well are one.
LOCATED = 10 * NEWTON
# A double root, or a point beside a singular one, keeps only half the digits.
HALF_THE_DIGITS = 1e-7
# Two solutions that are this near are one, however each was found; and no regime is so narrow.
SAME = 10 * HALF_THE_DIGITS
# A degenerate point keeps a quarter of the digits. No curve can be followed nearer to it.
SINGULAR_REACH = 1e-4
# Of a range: a stretch that no figure could show.
INVISIBLE = 1e-4
# In typical sizes: what gets so far out is unbounded.
UNBOUNDED = 1e8
# The step of a central difference: about the cube root of rounding.
DIFFERENCE = 1e-5
# Models are often degenerate at round values, so the middle of a range is taken here.
OFF_CENTRE = 0.4729
# And three places of a range here: that, and one towards each end.
WITHIN = (OFF_CENTRE, 0.0931, 0.9137)
# Multiples of this, modulo 1, fill the unit interval evenly however many are taken.
GOLDEN = 0.5 * (5**0.5 - 1)
