"""Each eigenvalue's own error, for a matrix whose rates span many orders of magnitude.

If each entry of A is off by a small share, an eigenvalue with the vectors u and v is off by that
share of |u|ᵀ|A||v| / |uᴴv|. For a slow mode that is far less than the share of the fastest rate.
LAPACK does not reach that accuracy, but the quotient uᴴAv / uᴴv of its vectors does.
"""

from bifur.arrays import Floats
from bifur.kernels.foreign import VECTORS, address_of, call, matrix_at
from bifur.kernels.jit import inner
from bifur.kernels.spectrum import Blocks

# The quotient's error is of second order, and taken as this share of the correction that it made.
_OF_THE_CORRECTION = 0.01
# A bound that gains less than this is no sign of a slow mode, and the plain one is the safer.
_LEAST_GAIN = 0.01


@inner
def by_lapack(blocks: Blocks, flag: int, real: Floats, imaginary: Floats) -> bool:
    """Call dgeev. `work` has the matrix, then room for its left and its right vectors."""
    integers, size = blocks.integers, len(real)
    square = size * size
    integers[0], integers[1], integers[2] = flag, size, len(blocks.work) - 3 * square
    kind, order = address_of(integers, 0), address_of(integers, 1)
    call(
        blocks.dgeev,
        (
            kind, kind, order, address_of(blocks.work, 0), order, address_of(real, 0),
            address_of(imaginary, 0), address_of(blocks.work, square), order,
            address_of(blocks.work, 2 * square), order, address_of(blocks.work, 3 * square),
            address_of(integers, 2), address_of(integers, 3),
        ),
    )  # fmt: skip
    return bool(integers[3] == 0)


@inner
def refine(
    blocks: Blocks, start: int, sizes: Floats, share: float, real: Floats, imaginary: Floats,
    errors: Floats,
) -> bool:  # fmt: skip
    """Solve the block again, and lower `errors`. `sizes` adds to those of the diagonal entries."""
    size, order = len(real), blocks.order[start:]
    matrix = matrix_at(address_of(blocks.work, 0), size, size)
    left = matrix_at(address_of(blocks.work, size * size), size, size)
    right = matrix_at(address_of(blocks.work, 2 * size * size), size, size)
    for r in range(size):
        for c in range(size):
            matrix[c, r] = blocks.jacobian[order[r], order[c]]
    if not by_lapack(blocks, VECTORS, real, imaginary):
        return False
    k = 0
    while k < size:
        # A pair's vectors are stored as their real part, then their imaginary part.
        last, part = (k + 1, 1.0) if imaginary[k] > 0 else (k, 0.0)
        overlap, image, terms = 0j, 0j, 0.0
        for r in range(size):
            u = complex(left[k, r], -part * left[last, r])
            for c in range(size):
                product = u * complex(right[k, c], part * right[last, c])
                entry = blocks.jacobian[order[r], order[c]]
                image += entry * product
                overlap += product if r == c else 0j
                terms += (abs(entry) + (sizes[order[r]] if r == c else 0.0)) * abs(product)
        value = image * overlap.conjugate() * (1 / abs(overlap) ** 2)
        correction = abs(value - complex(real[k], imaginary[k]))
        error = share * terms / abs(overlap) + _OF_THE_CORRECTION * correction
        if error < _LEAST_GAIN * errors[k]:
            real[k] = real[last] = value.real
            imaginary[last] = -value.imag * part
            imaginary[k], errors[k], errors[last] = value.imag * part, error, error
        k = last + 1
    return True
