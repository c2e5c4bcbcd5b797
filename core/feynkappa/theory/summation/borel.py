"""Borel summation with conformal mapping, averaged over its free parameters.

For f = Σ f_k u^k with f_k ~ (−a)^k k! k^b₀, substitute u = x/(1 + qx), divide the coefficients by
Γ(k + b + 1), and expand the transform as (1 − w)^(−α) Σ B_k w^k in
w = (√(1 + at) − 1)/(√(1 + at) + 1), which maps the cut plane onto the unit disc. The sum of the
whole series depends on none of q, α and b, so how much a truncated one does measures its error.

Each series sets its own ranges of the three. An approximant's uncertainty is its last two terms
and its change over one step of each parameter. Those within ten times the least are averaged.
"""

import functools
import math

import numpy as np

from feynkappa.theory.schemes.power_series import multichoose, rising
from feynkappa.theory.schemes.rg_series import Floats

# Where approximants are sought. x = u/(1 − qu) is finite only for qu < 1.
_SHIFTS = np.linspace(0.0, 0.9, 13)  # qu
_GROWTHS = np.linspace(-6.0, 6.0, 25)  # α
_LEROY = np.linspace(0.0, 40.0, 21)  # b
_TOLERATED = 10  # times the least uncertainty


@functools.cache
def instanton_norm(dim: int) -> float:
    """Return ∫ φ⁴ dᴰx of the nodeless solution of Δφ = φ − φ³, which fixes the growth rate a."""
    from scipy.integrate import solve_bvp

    radius = np.linspace(0.0, 16.0, 400)
    guess = (2 * dim - 1.8) / np.cosh(dim * radius / 1.5)
    solution = solve_bvp(
        lambda _, y: np.array([y[1], y[0] - y[0] ** 3]),
        lambda centre, far: np.array([centre[1], far[0] + far[1]]),
        radius,
        np.array([guess, np.gradient(guess, radius)]),
        S=np.diag([0.0, 1.0 - dim]),
        tol=1e-7,
        max_nodes=20_000,
    )
    radius = np.linspace(0.0, 16.0, 40_001)
    sphere = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
    return sphere * float(np.trapezoid(solution.sol(radius)[0] ** 4 * radius ** (dim - 1), radius))


class BorelSum:
    """Sums series of up to `size` terms that grow at the rate `growth`, at one coupling."""

    def __init__(self, coupling: float, growth: float, size: int) -> None:
        nodes, weights = _quadrature()
        x = coupling / (1 - _SHIFTS)
        root = np.sqrt(1 + growth * x[:, None, None] * nodes)
        w = (root - 1) / (root + 1)
        prefactor = weights[:, None] * (1 - w[:, :, None]) ** -_GROWTHS[:, None]
        self._integrals = (prefactor @ w[..., None] ** np.arange(size)).swapaxes(1, 2)
        self._coupling, self._growth = coupling, growth

    def __call__(self, coefficients: Floats, leading: int = 0) -> tuple[float, float]:
        """Return the sum and its truncation error, with u^leading taken out as a factor."""
        series = coefficients[leading:]
        size, orders = len(series), np.arange(len(series))
        shift, borel, conformal = _mappings(size)
        shifted = shift @ (series * self._coupling**orders)
        transform = shifted[:, None] * borel / (self._growth * self._coupling) ** orders
        terms = transform[:, None] @ conformal * self._integrals[..., :size]
        sums = terms.sum(axis=-1)
        variances = terms[..., -1] ** 2 + terms[..., -2:].sum(axis=-1) ** 2
        variances += sum(step**2 for step in np.gradient(sums))
        # A very negative α damps every term, which is no sign of convergence.
        variances /= np.minimum(self._integrals[..., 0], 1) ** 2
        if not variances.min() > 0:
            return float(sums.flat[variances.argmin()]) * self._coupling**leading, 0.0
        quality = np.maximum(variances.min() / variances - _TOLERATED**-2, 0)
        # The value leans on the steadiest approximants; the error listens to more of them.
        value = np.average(sums, weights=quality**2)
        error = math.sqrt(np.average((sums - value) ** 2 + variances, weights=quality))
        return float(value) * self._coupling**leading, error * self._coupling**leading


@functools.cache
def _quadrature() -> tuple[Floats, Floats]:
    """Return nodes and weights [b, node] for the mean under t^b e^(−t)."""
    from scipy.special import roots_genlaguerre

    nodes, weights = np.array([roots_genlaguerre(40, b) for b in _LEROY]).swapaxes(0, 1)
    return nodes, weights / weights.sum(axis=1, keepdims=True)


@functools.cache
def _mappings(size: int) -> tuple[Floats, Floats, Floats]:
    """Return the shift [q, j, k], the Borel factors [b, k] and the conformal map [α, k, j]."""
    j, k = np.indices((size, size))
    below = np.maximum(j - k, 0)
    shift = (j >= k) * multichoose(k, below) * (-_SHIFTS[:, None, None]) ** below
    conformal = (j >= k) * multichoose(2 * k - _GROWTHS[:, None, None], below)
    return shift, 4.0 ** k[0] / rising(_LEROY[:, None] + 1, k[0]), conformal.swapaxes(1, 2).copy()
