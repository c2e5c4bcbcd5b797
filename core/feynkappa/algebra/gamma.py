"""The exact expansion in ε of sums of products of Γ functions, powers and rational functions."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import sympy

from feynkappa.algebra.dimension import EPS, linear_parts

_LATE = 10**6


class _Product(NamedTuple):
    """`constant` · `top`/`bottom` · exp(`rate` ε) · ∏ (Γ(x + cε)/Γ(x))^n over `gammas`."""

    constant: sympy.Expr
    top: list[sympy.Expr]
    bottom: list[sympy.Expr]
    rate: sympy.Expr
    gammas: list[tuple[sympy.Expr, sympy.Expr, sympy.Expr]]
    lowest: int


def leading_power(formula: sympy.Expr) -> int:
    """Return the power of ε with which a formula begins. One that vanishes begins very late.

    >>> leading_power(sympy.gamma(EPS - 1) ** 2 * EPS)
    -1
    """
    terms = _terms(formula)
    lowest = min((_split(term).lowest for term in terms), default=_LATE)
    if len(terms) < 2:
        return lowest
    found = (k for k in range(lowest, lowest + 8) if expand_in_eps(formula, k)[0] <= k)
    return next(found, lowest + 8)


def expand_in_eps(formula: sympy.Expr, order: int) -> tuple[int, list[sympy.Expr]]:
    """Return the leading power of ε, and the coefficients from there through ε^order.

    log Γ(x + cε) = log Γ(x) + Σ ψ^(k−1)(x) (cε)^k/k!, once Γ(x) = Γ(x + 1)/x has made x positive.

    >>> expand_in_eps(sympy.gamma(EPS), 0)
    (-1, [1, -EulerGamma])
    """
    parts = [_expand_product(term, order) for term in _terms(formula)]
    if len(parts) == 1:
        return parts[0]
    lowest = min((start for start, _ in parts), default=order + 1)
    sums = [
        sympy.expand(sympy.Add(*(terms[k - start] for start, terms in parts if k >= start)))
        for k in range(lowest, order + 1)
    ]
    while sums and sympy.cancel(sums[0]) == 0:
        lowest, sums = lowest + 1, sums[1:]
    return lowest, sums


def _terms(formula: sympy.Expr) -> list[sympy.Expr]:
    """Multiply out the sums that are not rational in ε, and their powers."""
    base, exponent = formula.as_base_exp()
    is_rational = formula.is_rational_function(EPS)
    if not is_rational and base.is_Add and exponent.is_Integer and exponent > 1:
        parts = _terms(base)
        return [
            count * sympy.Mul(*(part**k for part, k in zip(parts, powers, strict=True)))
            for powers, count in sympy.multinomial_coefficients(len(parts), int(exponent)).items()
        ]
    if is_rational or not (formula.is_Add or formula.is_Mul):
        return [formula] if formula != 0 else []
    arguments = list(map(_terms, formula.args))
    if formula.is_Add:
        return [term for terms in arguments for term in terms]
    return [sympy.Mul(*choice) for choice in itertools.product(*arguments)]


def _expand_product(formula: sympy.Expr, order: int) -> tuple[int, list[sympy.Expr]]:
    constant, top, bottom, rate, gammas, lowest = _split(formula)
    count = order - lowest + 1
    logarithm = [
        sympy.Add(*(n * c**k * _polygamma(k - 1, x) for x, c, n in gammas)) / sympy.factorial(k)
        for k in range(1, max(count, 2))
    ]
    # The first logarithm stays in one piece, as in (log 4π − γ)², which is shorter.
    number, first = sympy.expand(logarithm[0] + rate, log=False).as_coeff_Add()
    held = sympy.Dummy() if first != 0 else first
    logarithm[0] = number + held
    exponential, series = [sympy.S.One], list[sympy.Expr]()
    for k in range(count):
        if k:
            terms = (j * logarithm[j - 1] * exponential[k - j] for j in range(1, k + 1))
            exponential.append(sympy.expand(sympy.Add(*terms) / k))
        above = sympy.Add(*(c * exponential[k - j] for j, c in enumerate(top[: k + 1])))
        below = sympy.Add(*(c * series[k - j] for j, c in enumerate(bottom[: k + 1]) if j))
        series.append(sympy.expand((above - below) / bottom[0]))
    return lowest, [constant * c.xreplace({held: first}) for c in series]


@lru_cache(maxsize=1024)
def _polygamma(order: int, x: sympy.Expr) -> sympy.Expr:
    value = sympy.polygamma(order, x)
    return sympy.expand_func(value) if x.is_Rational and x.q <= 2 else value


@lru_cache(maxsize=1024)
def _split(formula: sympy.Expr) -> _Product:
    constant, rational, rate, gammas = sympy.S.One, sympy.S.One, sympy.S.Zero, []
    for factor in sympy.Mul.make_args(formula):
        base, exponent = factor.as_base_exp()
        if not factor.has(EPS):
            constant *= factor
        elif exponent.has(EPS):
            value, slope = linear_parts(exponent)
            constant, rate = constant * base**value, rate + slope * sympy.log(base)
        elif isinstance(base, sympy.gamma):
            x, slope = linear_parts(base.args[0])
            while x.is_Rational and x <= 0:
                rational, x = rational / (x + slope * EPS) ** exponent, x + 1
            constant *= sympy.gamma(x) ** exponent
            gammas.append((x, slope, exponent))
        else:
            rational *= factor
    top, bottom = (sympy.Poly(x, EPS).all_coeffs()[::-1] for x in rational.as_numer_denom())
    above, below = (next(k for k, c in enumerate(x) if c != 0) for x in (top, bottom))
    return _Product(constant, top[above:], bottom[below:], rate, gammas, above - below)
