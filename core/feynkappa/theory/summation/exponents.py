"""The fixed point and the critical exponents, from the series of β, η and η₂."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from feynkappa.theory.schemes.rg_series import Floats, RGSeries, bubble, positions
from feynkappa.theory.summation.borel import BorelSum, instanton_norm
from feynkappa.theory.summation.variational import variational_limits

QUANTITIES = ("fixed_point", "nu", "eta", "gamma", "omega", "alpha")
_COUPLINGS = np.linspace(0.4, 2.8, 9)  # between which the zero of β is sought


@dataclass(frozen=True)
class Exponent:
    """An estimate with the errors from the diagrams' values and from the end of the series."""

    value: float
    integration_error: float
    truncation_error: float

    @property
    def error(self) -> float:
        return math.hypot(self.integration_error, self.truncation_error)


Exponents = dict[str, Exponent]


@dataclass(frozen=True)
class ExponentAnalysis:
    """The exponents of a series by both methods, for each loop order that gives any."""

    series: RGSeries
    borel: dict[int, Exponents]
    variational: dict[int, Exponents]

    @property
    def exponents(self) -> Exponents | None:
        """The Borel sums of the whole series."""
        return self.borel.get(self.series.loops)


def critical_exponents(series: RGSeries) -> ExponentAnalysis:
    """Return u*, ν, η, γ, ω and α from each of the loop orders that the series holds."""
    shorter = [series.truncated(loops) for loops in range(2, series.loops + 1)]
    borel, variational = (
        {part.loops: found for part in shorter if (found := method(part))}
        for method in (borel_exponents, variational_exponents)
    )
    return ExponentAnalysis(series, steadied(borel), variational)


def steadied(by_order: dict[int, Exponents]) -> dict[int, Exponents]:
    """Raise each truncation error to at least half of what the order before found for itself.

    One more term of a divergent series seldom gains a factor of two. A larger gain is more likely
    a chance agreement of the approximants.
    """

    def floored(loops: int, name: str, found: Exponent) -> Exponent:
        before = by_order.get(loops - 1, by_order[loops])[name].truncation_error
        return replace(found, truncation_error=max(found.truncation_error, before / 2))

    return {
        loops: {name: floored(loops, name, found) for name, found in exponents.items()}
        for loops, exponents in by_order.items()
    }


def growth_rate(dim: int, n: float) -> float:
    """Return the a of coefficients ~ (−a)^k k!: the inverse action of the instanton, in u."""
    return 4 / ((n + 8) * bubble(dim) * instanton_norm(dim))


def borel_exponents(series: RGSeries) -> Exponents | None:
    """Return the `QUANTITIES` by Borel summation, or None if the summed β has no zero."""
    fixed_point = _fixed_point(series)
    if fixed_point is None:
        return None
    at_zero = _borel_sum(series, fixed_point)
    centre, errors = _summed(at_zero, series.values, series)
    step = 0.01
    above, below = (
        _summed(_borel_sum(series, fixed_point + shift), series.values, series)[0]
        for shift in (step, -step)
    )
    slope = (above - below) / (2 * step)

    def exponents(summed: Floats) -> Floats:
        # A change in β moves its zero, and the other functions with it.
        shift = -(summed[0] - centre[0]) / slope[0]
        _, approach, eta, eta2 = summed + shift * slope
        return _scaling_laws(series.dim, np.array([fixed_point + shift, approach, eta, eta2]))

    # Summing 1/ν as one series is as legitimate as summing η and η₂ apart, and often less steady.
    _, eta, eta2 = _split(series.values, series.loops)
    joint, joint_error = at_zero(eta2 - eta, 1)
    errors[3] = math.hypot(max(errors[3], joint_error), joint - (centre[3] - centre[2]))
    truncation = _propagate(exponents, centre, errors)
    return _collect(series, lambda v: exponents(_summed(at_zero, v, series)[0]), truncation)


def variational_exponents(series: RGSeries) -> Exponents | None:
    """Return the `QUANTITIES` by Kleinert's method, or None if it has no optimum.

    Its estimates creep with the order, and the way still to go is about twice the last two steps.
    """
    if series.loops < 3:
        return None

    def limits(values: Floats, loops: int = series.loops) -> Floats:
        return variational_limits(*_split(values, loops))

    def exponents(limits: Floats) -> Floats:
        return _scaling_laws(series.dim, limits)

    centre = limits(series.values)
    earlier = range(series.loops - 1, max(series.loops - 3, 1), -1)
    steps = np.array([limits(series.truncated(k).values, k) - centre for k in earlier])
    steps[:, 3] -= steps[:, 2]
    errors = 2 * np.fmax.reduce(np.abs(steps))
    errors[3] = max(errors[3], errors[2] / 2)  # 1/ν may stand still by chance while η moves.
    truncation = _propagate(exponents, centre, errors)
    return _collect(series, lambda values: exponents(limits(values)), truncation)


def summed_beta(series: RGSeries, coupling: float) -> tuple[float, float]:
    """Return the Borel sum of β/ε at a coupling, and its truncation error."""
    return _borel_sum(series, coupling)(_split(series.values, series.loops)[0], 1)


def _fixed_point(series: RGSeries) -> float | None:
    from scipy.optimize import brentq

    for low, high in pairwise(_COUPLINGS):
        if summed_beta(series, high)[0] > 0:
            return float(brentq(lambda u: summed_beta(series, u)[0], low, high, xtol=1e-9))
    return None


def _borel_sum(series: RGSeries, coupling: float) -> BorelSum:
    return BorelSum(coupling, growth_rate(series.dim, series.n), series.loops + 1)


def _split(values: Floats, loops: int) -> list[Floats]:
    return [values[where] for where in positions(loops).values()]


def _summed(borel_sum: BorelSum, values: Floats, series: RGSeries) -> Floats:
    """Return the sums of β/ε, β′/ε, η and η₂, and their truncation errors."""
    beta, eta, eta2 = _split(values, series.loops)
    slope = (beta * np.arange(len(beta)))[1:]
    return np.transpose(
        [borel_sum(beta, 1), borel_sum(slope), borel_sum(eta, 2), borel_sum(eta2, 1)]
    )


def _scaling_laws(dim: int, limits: Floats) -> Floats:
    fixed_point, approach, eta, eta2 = limits
    nu = 1 / (2 - eta + eta2)
    return np.array([fixed_point, nu, eta, nu * (2 - eta), (4 - dim) * approach, 2 - dim * nu])


def _propagate(exponents: Callable[[Floats], Floats], centre: Floats, errors: Floats) -> Floats:
    """Return the exponents' errors, given independent ones of β or u*, ω/ε, η and 1/ν."""
    changes = np.diag(errors)
    changes[2, 3] = errors[2]  # η₂ moves with η at fixed 1/ν = 2 − η + η₂.
    responses = [exponents(centre + 1e-4 * change) - exponents(centre) for change in changes]
    return np.linalg.norm(responses, axis=0) / 1e-4


def _collect(
    series: RGSeries, exponents: Callable[[Floats], Floats], truncation: Floats
) -> Exponents | None:
    """Add the integration error, by redoing the summation with the coefficients shifted."""
    values = exponents(series.values)
    variance = np.zeros_like(values)
    for shift in series.deviations():
        for sign in (1, -1):
            variance += (exponents(series.values + sign * shift) - values) ** 2 / 2
    table = np.transpose([values, np.sqrt(variance), truncation])
    if not np.isfinite(table).all():
        return None
    return {name: Exponent(*row) for name, row in zip(QUANTITIES, table.tolist(), strict=True)}
