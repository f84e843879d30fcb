"""Eight intervals in one instruction. Numba's own vector loops are too slow to start for a mesh."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


@intrinsic
def subtract_product(context: Any, array: Any, target: Any, first: Any, second: Any) -> Any:
    """a[target:][:8] -= a[first:][:8] * a[second:][:8], by flat indices of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.DoubleType(), LANES).as_pointer()
        places = [builder.bitcast(builder.gep(data, [index]), vector) for index in arguments[1:]]
        a, b, c = (builder.load(place, align=8) for place in places)
        builder.store(builder.fsub(a, builder.fmul(b, c)), places[0], align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64, types.int64), generate
