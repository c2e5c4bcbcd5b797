"""The renormalisation-group functions of O(N) φ⁴ theory, from diagrams computed here."""

from collections.abc import Sequence

import numpy as np

from feynkappa.batch.executor import Executor
from feynkappa.errors import InputError, LimitError
from feynkappa.progress import Progress
from feynkappa.theory.finite.integrals import FiniteIntegral
from feynkappa.theory.schemes.allocation import check_tolerance
from feynkappa.theory.schemes.expansion import finite_expansion
from feynkappa.theory.schemes.proper import proper_diagrams
from feynkappa.theory.schemes.resummed import plain_expansion, resummed
from feynkappa.theory.schemes.rg_series import (
    Floats,
    RGFunctions,
    check_n,
    evaluation,
    loop_orders,
    positions,
)
from feynkappa.theory.schemes.valuation import valuation

MOST_LOOPS = 8
USUAL_N = (0, 1, 2, 3)
_ROUNDING = 1e-12


def rg_functions(
    dim: int,
    loops: int,
    *,
    n: float | None = None,
    method: str = "direct",
    tolerance: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> RGFunctions:
    """Return β, η and η₂ through `loops` in D = 2 or 3, as polynomials in N with errors.

    With the "series" `method` the errors are those that the resummation reaches. With "direct",
    `tolerance` bounds the error of the last coefficient of β, for N = 0, 1, 2, 3 and `n`; see
    `tolerances` for the others. A first pass finds every integral roughly, and further samples
    go to those that lower the errors most for their cost.
    """
    _check(dim, loops, method, tolerance)
    n_values = USUAL_N if n is None else (*USUAL_N, check_n(n))
    allowed = tolerances(loops, tolerance)

    def needs(values: Floats) -> Floats:
        return sensitivity(expansion.coefficients(values[:, 0])[1], n_values, allowed)[..., None]

    with Executor(jobs=jobs, scheduler=scheduler, cache=cache) as executor:
        diagrams = proper_diagrams(loops, executor, progress)
        if method == "series":
            expansion = plain_expansion(dim, loops, diagrams)
            values, variances = resummed(expansion.integrals, dim, seed, executor, progress)
        else:
            expansion = finite_expansion(dim, loops, diagrams)
            integrals = [FiniteIntegral(nickel, dim) for nickel in expansion.integrals]
            values, variances = valuation(integrals, 1, needs, seed, executor, progress)
    polynomials, jacobian = expansion.coefficients(values.ravel())
    shifts = jacobian * np.sqrt(variances.ravel())
    covariance = np.tensordot(shifts, shifts, (2, 2))
    # Some integrals are known better than the floating-point algebra can combine them.
    rounding = _ROUNDING * polynomials * (loop_orders(loops) > 0)[:, None]
    covariance += np.diag(rounding.ravel() ** 2).reshape(covariance.shape)
    return RGFunctions(dim, loops, polynomials, covariance)


def tolerances(loops: int, last: float | None = None) -> Floats:
    """Return the error allowed in each coefficient: a third for each loop less, as suits their
    effect on the exponents, and in η and η₂ a tenth of that in β."""
    if last is None:
        last = 1e-2 if loops > 7 else 1e-3 * 3.0 ** min(loops - 6, 0)
    allowed = last / 10 * 3.0 ** (loop_orders(loops) - loops)
    allowed[positions(loops)["beta"]] *= 10
    return allowed


def sensitivity(jacobian: Floats, n_values: Sequence[float], allowed: Floats) -> Floats:
    """Return how each integral moves each coefficient at each N, in units of its tolerance."""
    loops = jacobian.shape[1] - 1
    factors = [evaluation(loops, n) / allowed[:, None] for n in sorted(set(n_values))]
    return np.concatenate([np.einsum("kp,kpi->ki", f, jacobian) for f in factors])


def _check(dim: int, loops: int, method: str, tolerance: float | None) -> None:
    if dim not in (2, 3):
        raise InputError(f"the massive scheme is worked out for D = 2 and D = 3, not {dim}")
    if loops < 1:
        raise InputError(f"the number of loops must be at least 1, not {loops}")
    if loops > MOST_LOOPS:
        raise LimitError(f"{loops} loops are beyond the limit of {MOST_LOOPS}")
    if method not in ("direct", "series"):
        raise InputError(f"the method is direct or series, not {method!r}")
    check_tolerance(tolerance)
    if tolerance is not None and method == "series":
        raise InputError("the κ series converges too slowly to aim at a tolerance: use direct")
