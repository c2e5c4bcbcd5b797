"""The recurrence compiled for vector registers: each lane is one sample point modulo one prime.

Residues are float64 integers centred on zero. Their products and short sums stay below 2^53,
so the arithmetic is exact.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from feynkappa import simd
from feynkappa.series import recurrence
from feynkappa.series.core import Advance, Core, Layer
from feynkappa.series.recurrence import Numbers

_ROUNDER = 1.5 * 2**52  # adding this rounds to an integer, on any processor
_BATCH_WORK = 20_000_000
# No kernel allocates, so none needs Numba's reference counts, which are atomic and slow.
_OPTIONS = {"_nrt": False}


@overload(recurrence.load, strict=False, jit_options=_OPTIONS)
def _load(cells: Any, index: Any) -> Any:
    return lambda cells, index: simd.load(cells, index)


@overload(recurrence.store, strict=False, jit_options=_OPTIONS)
def _store(cells: Any, index: Any, value: Any) -> Any:
    return lambda cells, index, value: simd.store(cells, index, value)


@overload(recurrence.reduce, strict=False, jit_options=_OPTIONS)
def _reduce(value: Any, modulus: Any) -> Any:
    def reduce(value: Any, modulus: Any) -> Any:
        quotient = value * simd.load(modulus, 1) + _ROUNDER - _ROUNDER
        return value - quotient * simd.load(modulus, 0)

    return reduce


register_jitable(**_OPTIONS)(recurrence._advance)
register_jitable(**_OPTIONS)(recurrence._integrate)
_expand = simd.kernel(recurrence.expand, **_OPTIONS)


def _cells(count: int) -> NDArray[np.float64]:
    """Vectors that straddle cache lines load at half the speed."""
    spare = np.empty((count + 1) * simd.LANES)
    start = -spare.ctypes.data // 8 % simd.LANES
    return spare[start : start + count * simd.LANES]


def _filled(values: NDArray[Any]) -> NDArray[np.float64]:
    cells = _cells(len(values))
    cells[:] = values.ravel()
    return cells


def expand_in_lanes(
    core: Core,
    residues: Numbers,
    choices: NDArray[Any],
    primes: Sequence[int],
    threads: int,
    advance: Advance,
) -> NDArray[np.int64]:
    """Return the series as [point, power of κ, prime].

    Field f of `residues` is an array [variant, entry, prime], and point i has the variant
    `choices[i, f]`.
    """
    count = len(choices) * len(primes)
    vectors = -(-count // simd.LANES)
    lane = np.arange(vectors * simd.LANES).reshape(vectors, simd.LANES) % count
    point, prime = np.divmod(lane, len(primes))
    moduli = np.array(primes, np.float64)[prime]

    def run(task: tuple[int, Layer, slice, float]) -> NDArray[np.float64]:
        vector, layer, part, _ = task
        variants = choices[point[vector]].T
        numbers = Numbers(
            *(_filled(r[v, :, prime[vector]].T) for r, v in zip(residues, variants, strict=True))
        )
        total = _filled(np.zeros((core.order + 1, simd.LANES)))
        _expand(
            core.shape,
            layer.monomials,
            core.sources.monomials,
            layer.supports[part].ravel(),
            layer.sizes[part],
            numbers,
            _filled(np.array([moduli[vector], 1 / moduli[vector]])),
            core.workspace(layer.monomials, _cells, np.array),
            total,
        )
        return total.reshape(-1, simd.LANES)

    tasks = [(v, *batch) for batch in core.batches(_BATCH_WORK) for v in range(vectors)]
    totals = np.zeros((vectors, core.order + 1, simd.LANES), np.int64)
    pool = ThreadPoolExecutor(threads)
    try:
        for (vector, *_, share), total in zip(tasks, pool.map(run, tasks), strict=True):
            totals[vector] += total.astype(np.int64)
            advance(share / vectors)
    finally:
        pool.shutdown(cancel_futures=True)
    by_lane = totals.transpose(0, 2, 1).reshape(-1, core.order + 1)[:count]
    return by_lane.reshape(len(choices), len(primes), -1).transpose(0, 2, 1)
