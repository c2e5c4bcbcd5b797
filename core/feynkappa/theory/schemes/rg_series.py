"""The series of β/ε, η and η₂ with their covariance, for symbolic N or a given one.

The coefficients of the three series stand end to end in one vector: u⁰ … u^(L+1) of β/ε, then
u⁰ … u^L of η and of η₂.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feynkappa.errors import InputError

Floats = NDArray[np.floating]
FUNCTIONS = ("beta", "eta", "eta2")


class Measured(NamedTuple):
    """A value and one standard deviation."""

    value: float
    error: float


def check_n(n: float) -> float:
    """Refuse an N below −2, where the theory is Gaussian and its continuation in N ends."""
    if not -2 <= n <= 10**9:
        raise InputError("N must lie between −2 and 10⁹")
    return float(n)


def bubble(dim: int) -> float:
    """Return the one-loop four-point integral B that normalises u = (N + 8) g B/6."""
    return math.gamma(2 - dim / 2) / (4 * math.pi) ** (dim / 2)


def positions(loops: int) -> dict[str, slice]:
    """Return where each function stands in the vector of coefficients."""
    return {
        "beta": slice(0, loops + 2),
        "eta": slice(loops + 2, 2 * loops + 3),
        "eta2": slice(2 * loops + 3, 3 * loops + 4),
    }


def loop_orders(loops: int) -> NDArray[np.int_]:
    """Return the loop order of each coefficient, which is its power of 1/(N + 8)."""
    orders = np.arange(loops + 1)
    return np.concatenate([[0], orders, orders, orders])


def evaluation(loops: int, n: float) -> Floats:
    """Return the factors [coefficient, power of N] that evaluate the polynomials at N = n."""
    orders = loop_orders(loops)[:, None]
    powers = np.arange(loops + 1)
    # Written so that nothing overflows for large N.
    return (n / (n + 8)) ** powers * (1 / (n + 8)) ** np.maximum(orders - powers, 0)


@dataclass(frozen=True, eq=False)
class RGSeries:
    """β/ε = −u + u² + …, η and η₂ for one N, with ε = 4 − D and 1/ν = 2 − η + η₂."""

    dim: int
    loops: int
    n: float
    values: Floats
    covariance: Floats

    def series(self, function: str) -> list[Measured]:
        """Return the coefficients of "beta", "eta" or "eta2", indexed by the power of u."""
        where = positions(self.loops)[function]
        errors = np.sqrt(np.maximum(self.covariance.diagonal()[where], 0))
        return list(map(Measured, self.values[where].tolist(), errors.tolist()))

    def truncated(self, loops: int) -> "RGSeries":
        kept = loop_orders(self.loops) <= loops
        return RGSeries(self.dim, loops, self.n, self.values[kept], self.covariance[kept][:, kept])

    def deviations(self) -> Floats:
        """Return independent shifts of the coefficients that together give the covariance."""
        variances, directions = np.linalg.eigh(self.covariance)
        kept = variances > 1e-12 * max(variances.max(), 0)
        shifts = (directions[:, kept] * np.sqrt(variances[kept])).T
        return shifts * (self.covariance.diagonal() > 0)


@dataclass(frozen=True, eq=False)
class RGFunctions:
    """The series for symbolic N: a coefficient of loop order l is a polynomial over (N + 8)^l.

    `values` is indexed [coefficient, power of N], and `covariance` by two such pairs.
    """

    dim: int
    loops: int
    values: Floats
    covariance: Floats

    def polynomials(self, function: str) -> list[list[Measured]]:
        """Return, for each power of u, the numerator's coefficients of N⁰ … N^l."""
        where = positions(self.loops)[function]
        errors = np.sqrt(np.einsum("kpkp->kp", self.covariance))
        rows = zip(self.values[where], errors[where], loop_orders(self.loops)[where], strict=True)
        return [
            list(map(Measured, values[: order + 1].tolist(), spread[: order + 1].tolist()))
            for values, spread, order in rows
        ]

    def at(self, n: float) -> RGSeries:
        n = check_n(n)
        factors = evaluation(self.loops, n)
        covariance = np.einsum("kp,kplq,lq->kl", factors, self.covariance, factors)
        return RGSeries(self.dim, self.loops, n, (factors * self.values).sum(axis=1), covariance)
