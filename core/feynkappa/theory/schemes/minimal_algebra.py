"""Minimal subtraction in D = 4 − ε, from three bare series at zero momenta.

A term of l loops has poles up to ε^(−l), so each series is a power series in g/ε and ε. An array's
entry [..., l, j] is the coefficient of g^l ε^(j − l), and its poles are the entries with j < l.
Leading axes hold many cases at once.

They are a = Γ₄/g₀, c = dΓ₂/dp², and the vertex e of φ². With g₀ = g Z_g and m₀² = m² Z_m, the
three Z are the pure poles that make

    Z c,      Z² Z_g a,      Z Z_m e

finite, where a, c and e are taken at g₀.
"""

from typing import Any, NamedTuple

import numpy as np

from feynkappa.theory.schemes.power_series import reexpand

Array = Any  # real, or complex while it carries a derivative
FUNCTIONS = ("beta", "eta", "mass")
SERIES = ("eta", "inverse_nu", "omega")


class Renormalised(NamedTuple):
    """`functions[..., f, l]` multiplies g^l in β/g + ε, in η and in γ_m = 2 − 1/ν.

    `poles` are the coefficients of their poles in ε, which must vanish.
    """

    functions: Array
    poles: Array


def multiply(f: Array, g: Array) -> Array:
    """Return the product of two series, to the same orders."""
    rows, columns = f.shape[-2:]
    product = np.zeros(np.broadcast_shapes(f.shape, g.shape), np.result_type(f, g))
    for n, j in np.ndindex(rows, columns):
        product[..., n:, j:] += f[..., n, j, None, None] * g[..., : rows - n, : columns - j]
    return product


def renormalise(a: Array, c: Array, e: Array) -> Renormalised:
    """Find the Z factors a loop at a time, and from them the renormalisation-group functions."""
    one, orders = _one(a), np.arange(a.shape[-2])
    is_pole = np.arange(a.shape[-1]) < orders[:, None]
    z, z_g, z_m = one, one, one
    for loops in orders[1:]:
        new = is_pole * (orders == loops)[:, None]
        z = z - new * multiply(z, _at(c, z_g))
        z_m = z_m - new * multiply(multiply(z, z_m), _at(e, z_g))
        z_g = z_g - new * multiply(multiply(multiply(z, z), z_g), _at(a, z_g))
    # β = −εg · pace, and the anomalous dimensions are ± β ∂ ln Z/∂g.
    slopes = [orders[:, None] * _log(factor) for factor in (z_g, z, z_m)]
    pace = _inverse(one + slopes[0])
    over_eps = np.stack(
        [sign * multiply(pace, slope) for sign, slope in zip((1, -1, 1), slopes, strict=True)], -3
    )
    functions = np.zeros(over_eps.shape[:-1], over_eps.dtype)
    functions[..., 1:] = over_eps[..., orders[1:], orders[:-1]]
    higher = np.arange(a.shape[-1]) < orders[:, None] - 1
    return Renormalised(functions, over_eps[..., higher].reshape(*a.shape[:-2], -1))


def at_fixed_point(functions: Array) -> Array:
    """Return [..., s, k], the coefficients of ε^k in η, 1/ν and ω at the zero of β."""
    beta, eta, mass = np.moveaxis(functions, (-2, -1), (0, 1))
    orders = np.arange(len(beta)).reshape(-1, *[1] * (beta.ndim - 1))
    scale = beta[1] ** -orders  # in u = β₁g, the zero is at ε = u (1 + …)
    ratio = [*(beta * scale)[1:], 0 * beta[0]]
    series = np.array([reexpand(list(f * scale), ratio) for f in (eta, -mass, orders * beta)])
    series[1, 0] += 2
    return np.moveaxis(series, (0, 1), (-2, -1))


def _one(like: Array) -> Array:
    one = np.zeros_like(like)
    one[..., 0, 0] = 1
    return one


def _at(f: Array, ratio: Array) -> Array:
    """Return f(g · ratio), by Horner's rule."""
    total = 0 * f
    for n in reversed(range(f.shape[-2])):
        total = multiply(total, ratio)
        total[..., n, :] += f[..., n, :]
    return total


def _composed(weights: list[float], small: Array) -> Array:
    """Return Σ weights[k] small^k, for a series without a term of zero loops."""
    total = 0 * small
    for weight in reversed(weights):
        total = multiply(total, small)
        total[..., 0, 0] += weight
    return total


def _inverse(f: Array) -> Array:
    return _composed([(-1.0) ** k for k in range(f.shape[-2])], f - _one(f))


def _log(f: Array) -> Array:
    return _composed([k and -((-1.0) ** k) / k for k in range(f.shape[-2])], f - _one(f))
