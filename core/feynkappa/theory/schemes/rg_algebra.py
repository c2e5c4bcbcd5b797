"""β, η and η₂ of the massive scheme as exact polynomials in the sums of diagrams.

Lines have the mass m₁ = 1, and the bare mass m₀ holds the counterterms. With ε = 4 − D, v₀ the
bare coupling in the normalisation of v = u/(N + 8), and zero external momenta, four series in v₀
are needed:

    a = Γ₄/λ₀,   b = Γ₂,   c = dΓ₂/dp² = 1/Z,   e = ∂Γ₂/∂m₀².

Then m² = b/c and v = v₀ a c⁻² m^(−ε).
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from feynkappa.theory.schemes.power_series import (
    PowerSeries,
    log_slope,
    multiply,
    power,
    reexpand,
)

Sum = tuple[str, int]
"""The name of a series, and a loop order."""


class RGPolynomials(NamedTuple):
    """Coefficients of v⁰, v¹, … in β/ε, η and η₂. Variable number i stands for `sums[i]`."""

    sums: list[Sum]
    beta: list[fmpq_mpoly]
    eta: list[fmpq_mpoly]
    eta2: list[fmpq_mpoly]


@functools.cache
def from_plain_diagrams(dim: int, loops: int) -> RGPolynomials:
    """Take diagrams without self-loops, and in D = 3 each sunset S(q) as S(q) − S(0).

    They sum to a, b, c and d = dm₀²/dm₁². Since Γ₂ = m₁² b(v₀/m₁^ε), the insertion
    e = (b − ½ ε v₀ b′)/d needs no diagrams of its own.
    """
    sums, (a, b, c, d) = _variables("abcd", loops)
    slope = [(1 - fmpq(4 - dim, 2) * k) * term for k, term in enumerate(b)]
    # Γ₂ has no one-loop term, and the counterterms stop at two loops.
    b[1] = c[1] = slope[1] = 0 * b[1]
    d[3:] = [0 * term for term in d[3:]]
    return RGPolynomials(sums, *_functions(4 - dim, a, b, c, multiply(slope, power(d, -1))))


@functools.cache
def from_finite_integrals(dim: int, loops: int) -> RGPolynomials:
    """Take the finite integrals of the 2-connected diagrams, which sum to A, C and E.

    Every self-energy is subtracted, so b = 1. The subtracted subgraphs dress each vertex to
    w = v₀ a, and θ = −d/d ln m₁² = ½ ε v₀ d/dv₀ gives the Callan–Symanzik equations

        θa = a A(w),      θc = C(w),      θe = e E(w).
    """
    sums, derivatives = _variables("ACE", loops)
    one, zero = derivatives[0][0], 0 * derivatives[0][0]

    def solve(slope: Callable[[PowerSeries], PowerSeries]) -> PowerSeries:
        found = [one]
        for k in range(1, loops + 1):
            found.append(slope([*found, zero])[k] * fmpq(2, (4 - dim) * k))
        return found

    def dressed(f: PowerSeries, a: PowerSeries) -> PowerSeries:
        total = [zero] * len(a)
        for term in reversed(f[1 : len(a)]):
            total = [zero, *multiply([total[0] + term, *total[1:-1]], a)]
        return total

    a = solve(lambda a: multiply(a, dressed(derivatives[0], a)))
    field, insertion = (dressed(f, a) for f in derivatives[1:])
    c, e = solve(lambda _: field), solve(lambda e: multiply(e, insertion))
    return RGPolynomials(sums, *_functions(4 - dim, a, [one] + [zero] * loops, c, e))


def _variables(names: str, loops: int) -> tuple[list[Sum], list[PowerSeries]]:
    """Return the sums, and for each name a series that starts with 1 and goes on with them."""
    sums = [(name, k) for name in names for k in range(1, loops + 1)]
    ring = fmpq_mpoly_ctx.get(tuple(f"{name}{k}" for name, k in sums))
    starts = range(0, len(sums), loops)
    return sums, [[ring.constant(1), *ring.gens()[i : i + loops]] for i in starts]


def _functions(
    epsilon: int, a: PowerSeries, b: PowerSeries, c: PowerSeries, e: PowerSeries
) -> tuple[PowerSeries, PowerSeries, PowerSeries]:
    one = a[0]
    mass_ratio = power(multiply(b, power(c, -1)), -fmpq(epsilon, 2))  # (m₁/m)^ε
    coupling_ratio = multiply(multiply(a, power(c, -2)), mass_ratio)  # v/v₀
    # −m d/dm at fixed λ₀ is ε · pace · v₀ d/dv₀.
    pace = power([one, *log_slope(mass_ratio)[1:]], -1)

    def flow(slope: PowerSeries) -> PowerSeries:
        return reexpand(multiply(slope, pace), coupling_ratio)

    return (
        [0 * one, *(-term for term in flow([one, *log_slope(coupling_ratio)[1:]]))],
        [epsilon * term for term in flow(log_slope(c))],
        [epsilon * term for term in flow(log_slope(e))],
    )
