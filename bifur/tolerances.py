"""The roots of bifur's tolerances, but for those that the user sets in `Settings`.

Each is relative: to the terms of a sum, or in the scaled length of `Field.scale`.
"""

from bifur.arrays import EPSILON

# What rounding leaves of terms that cancel, in an expression of some hundred operations.
ROUNDING = 450 * EPSILON
# Newton's method stops at a step this short. That step is applied too, which leaves only rounding.
NEWTON = 1e-10
# How well a special point is located. Two values that agree so well are one.
LOCATED = 10 * NEWTON
# A double root, or a point beside a singular one, keeps only half the digits.
HALF_THE_DIGITS = 1e-7
# Two solutions that are this near are one, however each was found; and no regime is so narrow.
SAME = 10 * HALF_THE_DIGITS
# The step of a central difference: about the cube root of rounding.
DIFFERENCE = 1e-5
# Models are often degenerate at round values, so the middle of a range is taken here.
OFF_CENTRE = 0.4729
# Multiples of this, modulo 1, fill the unit interval evenly however many are taken.
GOLDEN = 0.5 * (5**0.5 - 1)
