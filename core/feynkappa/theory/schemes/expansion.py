"""The diagrams of the massive scheme, and how their values combine into β, η and η₂."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly

from feynkappa.theory.schemes.proper import ProperDiagram
from feynkappa.theory.schemes.rg_algebra import RGPolynomials, from_finite_integrals
from feynkappa.theory.schemes.rg_series import Floats, bubble


class Contribution(NamedTuple):
    """A diagram in one of the sums of `rg_algebra`: a polynomial in N times its integrals."""

    series: str
    loops: int
    factor: Sequence[float]
    integrals: Sequence[str]


class LoopExpansion:
    """All diagrams with their factors (−λ₀)^l in terms of v₀, as products of `integrals`."""

    def __init__(self, dim: int, algebra: RGPolynomials, terms: Iterable[Contribution]) -> None:
        self._algebra, self._size = algebra, len(algebra.eta)
        self._terms, numbers = list[tuple[int, Floats, list[int]]](), dict[str, int]()
        for term in terms:
            factor = np.zeros(self._size)
            factor[: len(term.factor)] = term.factor
            pieces = [numbers.setdefault(nickel, len(numbers)) for nickel in term.integrals]
            row = algebra.sums.index((term.series, term.loops))
            self._terms.append((row, factor * (-6 / bubble(dim)) ** term.loops, pieces))
        self.integrals = list(numbers)

    def coefficients(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the polynomials [coefficient, power of N] for these values of the integrals,
        and their derivatives [coefficient, power of N, integral]."""
        algebra, size = self._algebra, self._size
        sums = np.zeros((len(algebra.sums), size))
        slopes = np.zeros((len(algebra.sums), size, len(values)))
        for row, factor, pieces in self._terms:
            factors = values[pieces].tolist()
            sums[row] += factor * math.prod(factors)
            for k, piece in enumerate(pieces):
                slopes[row, :, piece] += factor * math.prod(factors[:k] + factors[k + 1 :])
        polynomials = [*algebra.beta, *algebra.eta, *algebra.eta2]
        jacobian = np.zeros((len(polynomials), size, len(values)))
        for k, polynomial in enumerate(polynomials):
            for row in range(len(sums)):
                for power, c in enumerate(_substitute(polynomial.derivative(row), sums)):
                    if c:
                        jacobian[k, power:] += c * slopes[row, : size - power]
        return np.array([_substitute(p, sums) for p in polynomials]), jacobian


def finite_expansion(dim: int, loops: int, diagrams: Iterable[ProperDiagram]) -> LoopExpansion:
    """Return the Callan–Symanzik form, whose integrals are those of `finite.integrals`."""

    def terms() -> Iterator[Contribution]:
        for x in (x for x in diagrams if len(x.blocks) == 1):
            scale = math.gamma(1 + x.loops * (4 - dim) / 2) / (4 * math.pi) ** (x.loops * dim / 2)
            for series, factor in (("A" if x.legs == 4 else "C", x.factor), ("E", x.insertion)):
                yield Contribution(series, x.loops, [scale * c for c in factor], x.blocks)

    return LoopExpansion(dim, from_finite_integrals(dim, loops), terms())


def _substitute(polynomial: fmpq_mpoly, sums: Floats) -> Floats:
    """Put polynomials in N into a polynomial in the sums. Its degree is at most the loop order."""
    size = sums.shape[1]
    total = np.zeros(size)
    for powers, coefficient in polynomial.terms():
        product = np.eye(1, size)[0] * float(coefficient)
        for row, exponent in enumerate(powers):
            for _ in range(exponent):
                product = np.convolve(product, sums[row])[:size]
        total += product
    return total
