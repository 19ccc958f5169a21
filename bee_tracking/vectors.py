"""Short vectors for kernels, where Numba does not find the processor's vector instructions by itself.

A vector has a fixed number of lanes, each a whole number of one type. `+ - * & | >> << < > ==`, `minimum` and
`maximum` work lane by lane, on two vectors or on a vector and then a number. The result keeps the type, and
so may overflow. LLVM maps all this to whatever the processor has, and the results are the same on each.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Step: TypeAlias = Callable[[Any, Any, Any, bool], Any]
"""Takes LLVM's builder, two vectors, and whether they are signed."""

_INDEX = ir.IntType(32)
# LLVM's instructions, with the one for signed numbers where that differs.
_OPERATORS = {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "and": "and_",
    "or": "or_",
    "lshift": "shl",
    "rshift": "lshr ashr",
}


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"{lanes}x{dtype}")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


def _inline(function: Callable[..., Any]) -> Any:
    """Its first argument is Numba's. It is given types, and returns a signature and what builds the code."""
    return intrinsic(prefer_literal=True)(function)


@_inline
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The items of a contiguous array from the tuple `index` on. `lanes` is a constant."""
    if array.layout != "C" or not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = _Vector(array.dtype, lanes.literal_value)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, vector), align=1)

    return vector(array, index, lanes), build


@_inline
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """The reverse of `load`."""
    if array.layout != "C" or not array.mutable or array.dtype != vector.dtype:
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, vector), align=1)
        return context.get_dummy_value()

    return types.none(array, index, vector), build


@_inline
def as_type(_: Any, vector: Any, kind: Any) -> Any:
    """Each lane as another type of whole number, such as `np.uint16`."""
    result = _Vector(kind.instance_type, vector.lanes)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        widen = builder.sext if vector.dtype.signed else builder.zext
        change = widen if result.dtype.bitwidth >= vector.dtype.bitwidth else builder.trunc
        return change(values[0], context.get_value_type(result))

    return result(vector, kind), build


@_inline
def where(_: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """As in NumPy. `other` may be a number."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(values[0], values[1], _spread(context, builder, values[2], other, chosen))

    return chosen(condition, chosen, other), build


@_inline
def take(_: Any, vector: Any, places: Any) -> Any:
    """The lanes at `places`, which is a vector too. It is one instruction for 16 bytes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(signature.return_type), None)
        for lane in map(_INDEX, range(places.lanes)):
            place = builder.zext(builder.extract_element(values[1], lane), _INDEX)
            result = builder.insert_element(result, builder.extract_element(values[0], place), lane)
        return result

    return _Vector(vector.dtype, places.lanes)(vector, places), build


def shuffle(order: Iterable[int]) -> Any:
    """Make a function for kernels, which lays a tuple of vectors end to end and picks the lanes `order`."""
    places = [int(place) for place in order]

    def shuffled(_: Any, vectors: Any) -> Any:
        def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
            whole, *others = cgutils.unpack_tuple(builder, values[0])
            for other in others:
                length, more = whole.type.count, other.type.count
                longest = max(length, more)
                pair = (_pick(builder, each, _cycle(each.type.count, longest)) for each in (whole, other))
                whole = builder.shuffle_vector(
                    *pair, _places([*range(length), *range(longest, longest + more)])
                )
            return _pick(builder, whole, places)

        return _Vector(vectors[0].dtype, len(places))(vectors), build

    return intrinsic(shuffled)


def _reduction(name: str) -> Any:
    def reduced(_: Any, vector: Any) -> Any:
        def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
            kind = values[0].type
            full_name = f"llvm.vector.reduce.{name}.v{kind.count}{kind.element}"
            signature = ir.FunctionType(kind.element, [kind])
            return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), values)

        return vector.dtype(vector), build

    return intrinsic(reduced)


total = _reduction("add")
lowest, highest = _reduction("umin"), _reduction("umax")
"""Of lanes that are not negative."""


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: _Vector) -> Any:
    """With NUMBA_BOUNDSCHECK, the vector must lie within the array."""
    kind, index_types = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), index_types, strict=True)
    index = [context.cast(builder, value, its_type, types.intp) for value, its_type in pairs]
    first = cgutils.get_item_pointer(
        context, builder, kind, array, index, boundscheck=context.enable_boundscheck
    )
    if context.enable_boundscheck:
        whole = array.nitems.type
        offset = builder.sub(builder.ptrtoint(first, whole), builder.ptrtoint(array.data, whole))
        last = builder.add(builder.sdiv(offset, array.itemsize), whole(vector.lanes - 1))
        cgutils.do_boundscheck(context, builder, last, array.nitems)
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _places(places: list[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(places)), places)


def _cycle(period: int, length: int) -> list[int]:
    return [place % period for place in range(length)]


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _places(places))


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """A number in every lane. A vector stays as it is."""
    if kind == vector:
        return value
    number = context.cast(builder, value, kind, vector.dtype)
    one = builder.insert_element(ir.Constant(ir.VectorType(number.type, 1), None), number, _INDEX(0))
    return _pick(builder, one, [0] * vector.lanes)


def _lane_by_lane(step: Step, gives: Any = None) -> Any:
    def both(_: Any, vector: Any, other: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            second = _spread(context, builder, values[1], other, vector)
            return step(builder, values[0], second, vector.dtype.signed)

        if isinstance(vector, _Vector) and (other == vector or isinstance(other, types.Integer)):
            return _Vector(gives or vector.dtype, vector.lanes)(vector, other), build
        return None

    return both


def _define(function: Any, both: Any) -> None:
    """Make an operator work on vectors."""

    def result(vector: Any, other: Any) -> Any:
        typed = both(None, vector, other)
        return typed and typed[0]

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return both(None, *signature.args)[1](context, builder, signature, values)

    type_callable(function)(lambda _: result)
    lower_builtin(function, _Vector, types.Any)(build)


def _instruction(unsigned: str, signed: str = "") -> Step:
    return lambda builder, a, b, is_signed: getattr(builder, (is_signed and signed) or unsigned)(a, b)


def _comparison(sign: str) -> Step:
    return lambda builder, a, b, signed: (builder.icmp_signed if signed else builder.icmp_unsigned)(
        sign, a, b
    )


def _choice(sign: str) -> Step:
    return lambda builder, a, b, signed: builder.select(_comparison(sign)(builder, a, b, signed), a, b)


minimum, maximum = (intrinsic(_lane_by_lane(_choice(sign))) for sign in "<>")
for _name, _instructions in _OPERATORS.items():
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _form), _lane_by_lane(_instruction(*_instructions.split())))
for _function, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _define(_function, _lane_by_lane(_comparison(_sign), types.boolean))
