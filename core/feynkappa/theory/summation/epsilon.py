"""Critical exponents in D = 3, by Borel summation of the ε expansion at ε = 1."""

import numpy as np

from feynkappa.theory.schemes.minimal import EpsilonSeries, Linearised
from feynkappa.theory.schemes.rg_series import Floats
from feynkappa.theory.summation.borel import BorelSum
from feynkappa.theory.summation.exponents import QUANTITIES, Exponent, Exponents

FEWEST_LOOPS = 3  # η starts at two, and its error needs a second term
_FIRST_POWERS = (2, 1, 1)  # of ε in η, 1/ν − 2 and ω


def summed_exponents(found: EpsilonSeries, loops: int) -> Exponents:
    """Return ν, η, γ, ω and α from the series through ε^`loops`.

    The coefficients grow as k! (−3/(N + 8))^k, which is the instanton's action in D = 4.
    """
    series = found.series[:, : loops + 1]
    borel_sum = BorelSum(1.0, 3 / (found.n + 8), loops + 1)

    def sums(values: Floats) -> Floats:
        return np.transpose([borel_sum(*pair) for pair in zip(values, _FIRST_POWERS, strict=True)])

    def laws(limits: Floats) -> Floats:
        eta, nu, omega = limits[0], 1 / (2 + limits[1]), limits[2]
        return np.array([nu, eta, nu * (2 - eta), omega, 2 - 3 * nu])

    centre, errors = sums(series.values)
    values = laws(centre)
    moved = [laws(centre + 1e-4 * change) - values for change in np.diag(errors)]
    truncation = np.linalg.norm(moved, axis=0) / 1e-4
    shifts = np.zeros((len(values), *series.shifts.shape[2:]))
    for index in np.ndindex(series.values.shape):
        if step := float(series[index].errors) * series[index].shifts.any():
            changed = series.values.copy()
            changed[index] += step
            slope = (laws(sums(changed)[0]) - values) / step
            shifts += slope[:, None, None] * series.shifts[index]
    table = np.transpose([values, Linearised(values, shifts).errors, truncation]).tolist()
    return {name: Exponent(*row) for name, row in zip(QUANTITIES[1:], table, strict=True)}
