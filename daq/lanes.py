"""A vector of 16 float32 values for numba, so that filter state stays in registers.

LLVM splits the vector to suit the processor: one AVX-512 register, two AVX2 or four NEON.
numba's cache does not see edits to this file; touch `kernels.py` after one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from daq.design import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


def _row(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), arguments)


@intrinsic
def load(_typing: Any, array: Any, row: Any) -> Any:
    """Read the `row`-th group of 16 values of a contiguous float32 array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, array, *arguments), align=4)

    return _lanes(array, types.intp), generate


@intrinsic
def store(_typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write the `row`-th group of 16 values of a contiguous float32 array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    """Put one value in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        one = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(one, one, ir.VectorType(_INDEX, LANES)(None))

    return _lanes(types.float32), generate


@intrinsic
def fma(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", arguments)

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def zeros(_typing: Any, lag: Any, x0: Any, x1: Any, x2: Any) -> Any:
    """Return x0 − x2, x0 − x1 or x0, in the lanes where `lag` is 2, 1 or 0."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lags, now, *earlier = arguments
        result = now
        for samples, value in enumerate(earlier, 1):
            chosen = builder.fcmp_ordered("==", lags, _VECTOR([float(samples)] * LANES))
            result = builder.select(chosen, builder.fsub(result, value), result)
        return result

    return _lanes(_lanes, _lanes, _lanes, _lanes), generate


@intrinsic
def zero_below(_typing: Any, value: Any, floor: Any) -> Any:
    """Clear the lanes whose magnitude is under the floor."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        small = builder.fcmp_ordered("<", _call(builder, "fabs", arguments[:1]), arguments[1])
        return builder.select(small, _VECTOR(None), arguments[0])

    return _lanes(_lanes, _lanes), generate


@intrinsic
def first_lane(_typing: Any, value: Any) -> Any:
    """Return the value in the first lane, which is the cheapest to reach."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], _INDEX(0))

    return types.float32(_lanes), generate
