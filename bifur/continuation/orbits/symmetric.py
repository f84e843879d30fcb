"""Keeping an orbit as symmetric as its guess.

Beside a point that symmetry makes degenerate, an orbit is almost free to turn towards its mirror
images. Newton's method then magnifies rounding without end, unless it takes only symmetric steps.
"""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.continuation.orbits.cycle import Cycle, rotated
from bifur.kernels.orbits.layout import Work
from bifur.tolerances import SINGULAR_REACH

# Of its length: the direction of a branch that keeps a symmetry differs from its image by less.
_SAME_DIRECTION = 0.01


class OrbitSymmetry:
    """The exchanges of variables, at once or half a period later, that keep a guess and a normal.

    Others, as of a rotating wave, do not map mesh points onto mesh points.
    """

    def __init__(
        self, orders: Sequence[Indices], widths: Floats, guess: Floats, normal: Floats,
        like: Cycle, may_shift: bool,
    ) -> None:  # fmt: skip
        half, shifts = len(widths) // 2, [0]
        later = np.roll(widths, half)
        if may_shift and 2 * half == len(widths) and np.allclose(later, widths, _SAME_DIRECTION, 0):
            shifts.append(half)

        def keeps(order: Indices, shift: int) -> bool:
            moved, turned = (
                like.norm(rotated(z, shift)[[*order, -1]] - z) for z in (guess, normal)
            )
            return moved < SINGULAR_REACH and turned < _SAME_DIRECTION * like.norm(normal)

        self.moves = [(order, shift) for order in orders for shift in shifts if keeps(order, shift)]
        is_shifted = any(shift for _, shift in self.moves)
        is_even = not is_shifted or (later == widths).all()
        self.widths = widths if is_even else 0.5 * (widths + later)

    def averaged(self, z: Floats) -> Floats:
        """The symmetric part of these rows of variables."""
        images = (np.roll(z[order], shift, axis=-1) for order, shift in self.moves)
        return np.asarray(sum(images, z) / (len(self.moves) + 1))

    def project(self, work: Work) -> None:
        """Leave only the symmetric parts of Newton's step and of the tangent."""
        m, count = len(work.signs), len(work.widths)
        scale = work.scale[:m, None, None]
        for step in work.steps[:2, :m, :, :count]:
            step[:] = self.averaged(step * scale) / scale
