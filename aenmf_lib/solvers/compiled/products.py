"""Matrix products and sums, each in one fixed order. None uses BLAS or threads."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from . import FLOOR, TINY, Array, leaf
from .compiler import products_for
from .tiles import INDEX, Matrix, Vectors, fuse, intrinsic

# `mix_strip` works on this many columns at once, so its matrices are padded to a multiple.
STRIP = 32
# And `gather_strip` on this many.
GATHERED = 16
_CALL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 4)


def _arrays(context: Any, builder: Any, signature: Any, given: Any) -> list[Any]:
    pairs = [pair for pair in zip(signature.args, given, strict=True) if hasattr(pair[0], "layout")]
    assert all(kind.layout == "C" and kind.dtype == pairs[0][0].dtype for kind, _ in pairs)
    return [context.make_array(kind)(context, builder, value) for kind, value in pairs]


def _product_intrinsic(turn: int) -> Any:
    def call(_: Any, out: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
            matrices = _arrays(context, builder, signature, given)
            (rows, columns), left = (
                [INDEX(1), *cgutils.unpack_tuple(builder, m.shape)][-2:] for m in matrices[:2]
            )
            values = [*(m.data for m in matrices), rows, left[turn != 1], columns, INDEX(turn)]
            kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
            name = f"aenmf_multiply_{out.dtype}"
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

        return types.void(out, a, b), generate

    return intrinsic(call)


# In compiled code: ``out = a @ b``, ``a.T @ b`` and ``a @ b.T``. The shapes of out and a, which
# may be single rows, decide how many rows of b are read.
matmul, t_matmul, matmul_t = map(_product_intrinsic, range(3))


def product(a: Array, b: Array, *, turn: bool = False) -> Array:
    """The same for Python: ``a @ b``, or ``a @ b.T`` if `turn`."""
    a, b = np.ascontiguousarray(a, float), np.ascontiguousarray(b, float)
    assert a.shape[1] == b.shape[turn]
    out = np.empty((len(a), b.shape[not turn]))
    multiply = _CALL(products_for("float64").address)
    multiply(out.ctypes.data, a.ctypes.data, b.ctypes.data, *a.shape, out.shape[1], 2 * turn)
    return out


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, rounded once."""
    return c(c, c, c), lambda context, builder, signature, given: fuse(builder, *given)


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    """``(a * b).sum()``, in sixteen interleaved sums."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        arrays, real = _arrays(context, builder, signature, given), context.get_data_type(a.dtype)
        size, sums = arrays[0].nitems, []
        whole = builder.and_(size, INDEX(-16))
        for lanes, first, end in ((16, INDEX(0), whole), (1, whole, size)):
            do = Vectors(builder, real, lanes)
            total = do.accumulator()
            with cgutils.for_range_slice(builder, first, end, INDEX(lanes)) as (i, _):
                do.add_product(total, *(do.load(Matrix(x.data, size), INDEX(0), i) for x in arrays))
            sums.append(do.sum_lanes(total))
        return builder.fadd(*sums)

    return a.dtype(a, b), generate


@intrinsic
def mix_strip(_: Any, out: Any, base: Any, mix: Any, X: Any, first: Any, least: Any) -> Any:
    """``out = maximum(base + mix @ X, least)`` in the `STRIP` columns from `first`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        arrays = _arrays(context, builder, signature, given)
        out, base, mix, X = (Matrix(x.data, arrays[0].nitems) for x in arrays)
        do, top, first = Vectors(builder, ir.DoubleType(), STRIP), INDEX(0), given[4]
        total = do.accumulator(do.load(base, top, first))
        with do.loop(arrays[2].nitems) as (j, _):
            weight = do.splat(builder.load(do.entry(mix, top, j)))
            do.add_product(total, weight, do.load(X, j, first))
        value, floor = builder.load(total), do.splat(given[5])
        do.store(
            builder.select(builder.fcmp_ordered(">", value, floor), value, floor), out, top, first
        )

    return types.void(out, base, mix, X, types.int64, types.float64), generate


@intrinsic
def gather_strip(_: Any, out: Any, weights: Any, places: Any, X: Any, first: Any) -> Any:
    """``out = weights @ X[places]`` in the `GATHERED` columns from `first`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        out, weights, places, X = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], given, strict=False)
        )
        do, first = Vectors(builder, ir.DoubleType(), GATHERED), given[4]
        total, source = do.accumulator(), Matrix(X.data, out.nitems)
        with do.loop(weights.nitems) as (i, _):
            weight, place = (builder.load(builder.gep(x.data, [i])) for x in (weights, places))
            row = do.load(source, builder.sext(place, INDEX), first)
            do.add_product(total, do.splat(weight), row)
        do.store(builder.load(total), Matrix(out.data, out.nitems), INDEX(0), first)

    return types.void(out, weights, places, X, types.int64), generate


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """``max(a, b)``, as one instruction."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *given), *given)

    return types.float64(types.float64, types.float64), generate


@intrinsic
def claim(_: Any, cell: Any, mark: Any) -> Any:
    """Set ``cell[0] = mark``, and say whether this thread was the first to."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (array,) = _arrays(context, builder, signature, given)
        old = builder.atomic_rmw("xchg", array.data, given[1], "monotonic")
        return builder.icmp_signed("!=", old, given[1])

    return types.boolean(cell, types.int64), generate


@leaf
def subtract(out: Array, a: Array) -> None:
    """``out -= a``."""
    for i in range(out.size):
        out.flat[i] -= a.flat[i]


@leaf
def multiply_by_ratio(X: Array, above: Array, below: Array) -> None:
    """``X *= above / below``, held above the floor."""
    for i in range(X.size):
        X.flat[i] = larger(X.flat[i] * above.flat[i] / (below.flat[i] + TINY), FLOOR)
