"""Randomly shifted lattice rules that double their points and keep the old ones."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from feynkappa.errors import LimitError
from feynkappa.value.direct import maps
from feynkappa.value.direct.density import Floats
from feynkappa.value.direct.integrand import BATCH, Batch, Integrand
from feynkappa.value.direct.maps import BITS, BLOCK, Integers
from feynkappa.value.direct.runner import Runner
from feynkappa.value.direct.samplers import Sampler

# From benchmarks/direct_lattice.py. Further coordinates are random.
GENERATOR = (
    1, 5097913, 7394069, 6846641, 2160557, 3077045, 1260757, 4229837, 1685537, 4219977, 7833793,
    6103645, 6655965, 5054181, 6828897, 4692837, 6750389, 2780749, 5019633, 6161905, 2597485,
    3922857, 7485517, 2742789, 1612197, 1198661, 6599001, 784497, 7850121, 6734981, 3901421,
    1697041,
)  # fmt: skip
FIRST_LEVEL, LAST_LEVEL = 8, 23
SHIFTS = 32  # so many that the spread between them is known to 13 %
_BATCH_BLOCKS, _TASK_BLOCKS = BATCH // BLOCK, 256


class Sweep(NamedTuple):
    """Under each of the `shifts`, the points first + i · stride of a lattice of 2^level."""

    shifts: Integers
    level: int
    first: int
    stride: int

    @property
    def blocks_per_shift(self) -> int:
        return 2**self.level // self.stride // BLOCK


class Rule:
    """The sums of one sampler over 2^level lattice points under each of several shifts.

    Work is cut into the same tasks, and summed in the same order, on any number of threads.
    """

    def __init__(self, integrand: Integrand, sampler: Sampler, random: np.random.Generator) -> None:
        self.integrand, self.sampler, self.random = integrand, sampler, random
        count = len(self.integrand.batch().u)
        extra = 2 * random.integers(2 ** (LAST_LEVEL - 1), size=count) + 1
        self.generator = np.append(GENERATOR, extra)[:count]
        self.level, self.shifts, self.offset = FIRST_LEVEL, self._new_shifts(SHIFTS), math.nan
        sweep = Sweep(self.shifts, FIRST_LEVEL, 0, 1)
        batch = self._evaluate(sweep, 0)
        with np.errstate(divide="ignore"):
            logarithms = batch.weight + np.log(abs(batch.factor))
        finite = logarithms[np.isfinite(logarithms)]
        self.offset = float(finite.max()) if len(finite) else 0.0
        self.sums = self._sum(sweep, None)

    @property
    def points(self) -> int:
        return len(self.shifts) * 2**self.level

    @property
    def mean(self) -> float:
        """The integral, in units of e^offset, as are `error` and `magnitude`."""
        return float(self.sums[:, 0].sum() / self.points)

    @property
    def error(self) -> float:
        return float(self.sums[:, 0].std(ddof=1) * math.sqrt(len(self.shifts)) / self.points)

    @property
    def magnitude(self) -> float:
        """The integral of the integrand's absolute value."""
        return float(self.sums[:, 1].sum() / self.points)

    @property
    def effective_points(self) -> float:
        """How many points of equal weight the sum is worth."""
        _, magnitude, square = self.sums.sum(axis=0)
        return float(magnitude**2 / square) if square else math.inf

    def double(self, runner: Runner) -> None:
        if self.level == LAST_LEVEL:
            self.add_shifts(len(self.shifts) // 2, runner)
        else:
            self.sums = self.sums + self._sum(Sweep(self.shifts, self.level + 1, 1, 2), runner)
            self.level += 1

    def add_shifts(self, count: int, runner: Runner) -> None:
        """Add `count` shifts, rounded up to fill whole batches."""
        whole = max(BATCH >> self.level, 1)
        shifts = self._new_shifts(-(-count // whole) * whole)
        self.sums = np.vstack([self.sums, self._sum(Sweep(shifts, self.level, 0, 1), runner)])
        self.shifts = np.vstack([self.shifts, shifts])

    def _new_shifts(self, count: int) -> Integers:
        return self.random.integers(2**BITS, size=(count, len(self.generator)))

    def _evaluate(self, sweep: Sweep, first_block: int) -> Batch:
        batch, unit = self.integrand.batch(), self.generator << (BITS - sweep.level) & 2**BITS - 1
        place = (first_block, sweep.blocks_per_shift, sweep.first, sweep.stride)
        maps.lattice_points(unit, sweep.shifts, *place, batch.u)
        self.sampler.draw(batch)
        self.integrand.evaluate(batch)
        return batch

    def _sum(self, sweep: Sweep, runner: Runner | None) -> Floats:
        blocks = len(sweep.shifts) * sweep.blocks_per_shift
        # A task is a few milliseconds, whatever the size of the numerator.
        size = max(_TASK_BLOCKS >> (self.integrand.factors.size // 64).bit_length(), _BATCH_BLOCKS)
        per_row = min(size, sweep.blocks_per_shift)

        def task(start: int) -> Floats:
            sums = np.empty((min(size, blocks - start), 3))
            for done in range(0, len(sums), _BATCH_BLOCKS):
                batch = self._evaluate(sweep, start + done)
                out = sums[done : done + _BATCH_BLOCKS]
                maps.block_sums(batch.weight, batch.factor, self.offset, out)
            return sums.reshape(-1, per_row, 3).sum(axis=1)

        rows = np.concatenate(list((runner or map)(task, range(0, blocks, size))))
        if not np.isfinite(rows).all():
            raise LimitError("the integrand spans more decades than a float holds")
        # NumPy sums pairwise, with little rounding, only along a contiguous axis.
        by_shift = rows.reshape(len(sweep.shifts), -1, 3).swapaxes(1, 2)
        return np.ascontiguousarray(by_shift).sum(axis=2)
