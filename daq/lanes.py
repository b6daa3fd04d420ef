"""A vector of eight float32 values for numba, so that filter state stays in registers.

A group's state is 12 vectors, which fits AVX2's 16 registers and, in halves, NEON's 32.
numba's cache does not see edits to this file; touch `kernels.py` after one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from daq.design import A_LANE, LANES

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


def _place(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), arguments)


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """Read the values from a flat index of a contiguous float32 array on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, array, *arguments), align=4)

    return _lanes(array, types.intp), generate


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the values from a flat index of a contiguous float32 array on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _place(context, builder, array, *arguments[:2]), align=4)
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
def zeros(_typing: Any, x0: Any, x1: Any, x2: Any) -> Any:
    """Return x0 − x2, but x0 − x1 in the A weighting's lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        picks = ir.VectorType(_INDEX, LANES)([lane + LANES * (lane != A_LANE) for lane in range(LANES)])
        return builder.fsub(arguments[0], builder.shuffle_vector(arguments[1], arguments[2], picks))

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def zero_below(_typing: Any, value: Any, floor: Any) -> Any:
    """Clear the lanes whose magnitude is under the floor."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        small = builder.fcmp_ordered("<", _call(builder, "fabs", arguments[:1]), arguments[1])
        return builder.select(small, _VECTOR(None), arguments[0])

    return _lanes(_lanes, _lanes), generate


@intrinsic
def lane_sum(_typing: Any, value: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for distance in (4, 2, 1):
            picks = ir.VectorType(_INDEX, LANES)([lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, picks))
        return builder.extract_element(sums, _INDEX(0))

    return types.float32(_lanes), generate


@intrinsic
def word(_typing: Any, data: Any, index: Any) -> Any:
    """Read the little-endian int32 at any byte of a contiguous array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        place = builder.gep(context.make_array(data)(context, builder, arguments[0]).data, [arguments[1]])
        return builder.load(builder.bitcast(place, _INDEX.as_pointer()), align=1)

    return types.int32(data, types.intp), generate


@intrinsic
def reload(_typing: Any) -> Any:
    """Make later loads read memory again. Coefficients that were kept in registers would crowd the state out."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)
        return context.get_dummy_value()

    return types.none(), generate
