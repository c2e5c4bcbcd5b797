"""Arithmetic on rows. LLVM vectorises this exp and log, as it cannot those of the C library."""

import math
from collections.abc import Callable
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

from feynkappa import simd
from feynkappa.value.sampling.protocol import Floats

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_helper = njit(no_cpython_wrapper=True, **_OPTIONS)
_inlined = njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)

_LOG2_HIGH = 0.693145751953125  # so short that its integer multiples are exact
_LOG2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(j) for j in range(14))
_ATANH_SERIES = tuple(2 / j for j in range(1, 20, 2))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function whose loops over a batch are to use vector instructions."""
    return simd.kernel(function, **_OPTIONS)


def _bitcast(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


@intrinsic
def to_bits(context: Any, x: Any) -> Any:
    """Read a double's bits as an integer."""
    return _bitcast(types.float64, types.int64)


@intrinsic
def from_bits(context: Any, bits: Any) -> Any:
    """Read an integer's bits as a double."""
    return _bitcast(types.int64, types.float64)


@_inlined
def _quartet(c: tuple[float, ...], first: int, x: float, square: float) -> float:
    """Four terms of a polynomial by Estrin's scheme. In Horner's, each step waits for the last."""
    return c[first] + c[first + 1] * x + square * (c[first + 2] + c[first + 3] * x)


@_inlined
def exp(x: float) -> float:
    """e^x, with x held within ±708."""
    x = -708.0 if x < -708.0 else x
    x = 708.0 if x > 708.0 else x
    shifted = x * (1 / (_LOG2_HIGH + _LOG2_LOW)) + _ROUNDER
    n = shifted - _ROUNDER
    r = x - n * _LOG2_HIGH - n * _LOG2_LOW
    c, square = _EXP_SERIES, r * r
    fourth = square * square
    rest = _quartet(c, 6, r, square) + fourth * _quartet(c, 10, r, square)
    total = 1 + (r + square * (_quartet(c, 2, r, square) + fourth * rest))
    return total * from_bits((to_bits(shifted) + 1023) << 52)


@_inlined
def log(x: float) -> float:
    """The logarithm of a positive number that is not subnormal."""
    exponent = (to_bits(x) - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(to_bits(x) - (exponent << 52))
    z = (mantissa - 1) / (mantissa + 1)
    c, w = _ATANH_SERIES, z * z
    square = w * w
    rest = _quartet(c, 2, w, square) + square * square * _quartet(c, 6, w, square)
    total = c[0] + (c[1] * w + square * rest)
    n = from_bits(exponent + to_bits(_ROUNDER)) - _ROUNDER
    return z * total + n * _LOG2_LOW + n * _LOG2_HIGH


@_helper
def fill(row: Floats, value: float) -> None:
    """Set row = value."""
    for i in range(len(row)):
        row[i] = value


@_helper
def multiply(row: Floats, left: Floats, right: Floats) -> None:
    """Set row = left · right."""
    for i in range(len(row)):
        row[i] = left[i] * right[i]


@_helper
def add_product(row: Floats, left: Floats, right: Floats) -> None:
    """Add left · right to the row."""
    for i in range(len(row)):
        row[i] += left[i] * right[i]


@_helper
def add_multiple(row: Floats, factor: float, other: Floats) -> None:
    """Add factor · other to the row."""
    for i in range(len(row)):
        row[i] += factor * other[i]


@_helper
def add_logarithm(row: Floats, factor: float, other: Floats) -> None:
    """Add factor · ln(other) to the row."""
    for i in range(len(row)):
        row[i] += factor * log(other[i])
