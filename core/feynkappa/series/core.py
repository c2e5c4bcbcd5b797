"""A core made ready for the recurrence, and the recurrence run on exact numbers."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from feynkappa.series import recurrence, tables
from feynkappa.series.plan import Plain, Plan
from feynkappa.series.recurrence import Numbers, Shape, Workspace
from feynkappa.series.tables import Indices, Monomials

Advance = Callable[[float], None]
"""Told what share of a job has just been done."""


class Layer(NamedTuple):
    """All supports of one width, and the work that each is."""

    monomials: Monomials
    supports: Indices
    sizes: Indices
    work: int


class Core:
    def __init__(self, plan: Plan, order: int) -> None:
        self.plan, self.order = plan, order
        self.sources = tables.sources(plan.piece.numerator)
        self.vectors = [*plan.deformed, *self.sources.vectors]
        self.kinds = sorted({plan.kind[k] for k in plan.deformed})
        self.shape = Shape(
            order=order,
            lines=len(plan.deformed),
            vectors=len(self.vectors),
            legs=len(plan.piece.gram),
            kind=np.array([self.kinds.index(plan.kind[k]) for k in plan.deformed], np.int32),
            plain=np.array([isinstance(plan.kinds[kind], Plain) for kind in self.kinds], np.int32),
            first_row=self.sources.first_row,
            partner=self.sources.partner,
        )

    @cached_property
    def layers(self) -> list[Layer]:
        found = []
        for width in range(min(self.shape.lines, self.order // 2) + 1):
            monomials = tables.line_monomials(width, self.order)
            orbits = tables.supports(self.shape.lines, width, self.plan.symmetry[0])
            work = monomials.size * self.sources.monomials.size * (1 + self.rows(width)) ** 2
            found.append(Layer(monomials, *orbits, work * (1 + self.shape.legs)))
        return found

    def rows(self, width: int) -> int:
        return width + len(self.sources.vectors)

    def fractions(self) -> list[fmpq]:
        top = max(self.order, self.plan.piece.degree)
        return [fmpq(1), *(fmpq(-1, n) for n in range(1, top + 1))]

    def batches(self, work: int) -> Iterator[tuple[Layer, slice, float]]:
        """Cut the supports into runs of about this much work, each with its share of the whole."""
        whole = sum(layer.work * len(layer.sizes) for layer in self.layers)
        for layer in reversed(self.layers):
            step = max(1, work // layer.work)
            for start in range(0, len(layer.sizes), step):
                run = slice(start, start + step)
                yield layer, run, len(layer.sizes[run]) * layer.work / whole

    def workspace(self, lines: Monomials, cells: Callable[[int], Any], indices: Any) -> Workspace:
        products, rows, legs = self.sources.monomials, self.rows(lines.width), self.shape.legs
        # A solution is needed until the last variable has been raised once more.
        reach = max(
            int(lines.starts[-2]) if lines.width else 0,
            int(products.starts[-2]) * lines.size if products.width else 0,
        )
        mask = (1 << reach.bit_length()) - 1
        return Workspace(
            taylor=cells(lines.size * products.size),
            solutions=cells((mask + 1) * (legs + 1) * rows),
            mask=mask,
            covariance=cells(rows * rows),
            mean=cells(rows * legs),
            dressed=cells(legs),
            partial=cells((lines.width + 1) * (self.order + 1)),
            indices=indices([0] * (3 * rows + 1)),
        )


def _as_lists(table: Any) -> Any:
    """Python indexes lists faster than arrays, and its integers do not overflow."""
    return table._make(x.tolist() if isinstance(x, np.ndarray) else x for x in table)


def expand_exactly(core: Core, numbers: Numbers, advance: Advance) -> Sequence[Any]:
    """Return the core's series in the ring that the numbers belong to."""
    total = [0 * numbers.fractions[0]] * (core.order + 1)
    shape, products = _as_lists(core.shape), _as_lists(core.sources.monomials)
    for layer, run, share in core.batches(20_000):
        lines = _as_lists(layer.monomials)
        work = core.workspace(lines, lambda count: [None] * count, list)
        supports, sizes = layer.supports[run].ravel().tolist(), layer.sizes[run].tolist()
        recurrence.expand(shape, lines, products, supports, sizes, numbers, None, work, total)
        advance(share)
    return total
