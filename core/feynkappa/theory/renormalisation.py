"""The renormalisation-group functions of O(N) φ⁴ theory, from diagrams computed here."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from feynkappa.batch.runner import Runner
from feynkappa.batch.tasks import Failure
from feynkappa.batch.values import ValueSettings, value_task
from feynkappa.diagram import nickel_index
from feynkappa.errors import FeynkappaError, InputError, LimitError
from feynkappa.progress import Progress
from feynkappa.theory.allocation import COST_EXPONENT, allocate
from feynkappa.theory.expansion import Expansion, expand
from feynkappa.theory.rg_series import (
    Floats,
    RGFunctions,
    check_n,
    evaluation,
    loop_orders,
    positions,
)
from feynkappa.value.result import Value

MOST_LOOPS = 8
USUAL_N = (0, 1, 2, 3)
PILOT_RTOL = 2.0**-6
_REFINEMENTS = 3
_ROUNDING = 1e-12
_SECONDS_PER_INTEGRAL = 600.0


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

    `method` is "direct" or "series". `tolerance` bounds the error of the last coefficient of β,
    for N = 0, 1, 2, 3 and `n`; see `tolerances` for the others. A first pass finds every integral
    roughly, and further samples go to those that lower the errors most for their cost.
    """
    _check(dim, loops, method, tolerance)
    n_values = USUAL_N if n is None else (*USUAL_N, check_n(n))
    with Runner(jobs=jobs, scheduler=scheduler, cache=cache) as runner:
        expansion = expand(dim, loops, progress)
        sampler = Sampler(expansion, method, seed, runner, progress)
        sampler.run(dict.fromkeys(range(len(expansion.integrals)), PILOT_RTOL), "first pass")
        for refinement in range(_REFINEMENTS + 1):
            polynomials, jacobian = expansion.coefficients(sampler.values)
            needs = sensitivity(jacobian, n_values, tolerances(loops, tolerance))
            excess = float(np.linalg.norm(needs * sampler.errors, axis=1).max())
            if excess <= 1 or refinement == _REFINEMENTS:
                break
            sampler.run(sampler.plan(needs), "refining")
    if excess > 1:
        message = f"the tolerance was missed by a factor of {excess:.2g}; the stated errors hold"
        warnings.warn(message, stacklevel=2)
    shifts = jacobian * sampler.errors
    covariance = np.tensordot(shifts, shifts, (2, 2))
    # Some integrals are known better than the floating-point algebra can combine them.
    rounding = _ROUNDING * polynomials * (loop_orders(loops) > 0)[:, None]
    covariance += np.diag(rounding.ravel() ** 2).reshape(covariance.shape)
    return RGFunctions(dim, loops, polynomials, covariance)


def tolerances(loops: int, last: float | None = None) -> Floats:
    """Return the error allowed in each coefficient: a third for each loop less, as suits their
    effect on the exponents, and in η and η₂ a fifth of that in β."""
    last = 1.5e-3 * 3.0 ** (loops - 6) if last is None else last
    allowed = last / 5 * 3.0 ** (loop_orders(loops) - loops)
    allowed[positions(loops)["beta"]] *= 5
    return allowed


def sensitivity(jacobian: Floats, n_values: Sequence[float], allowed: Floats) -> Floats:
    """Return how each integral moves each coefficient at each N, in units of its tolerance."""
    loops = jacobian.shape[1] - 1
    factors = [evaluation(loops, n) / allowed[:, None] for n in sorted(set(n_values))]
    return np.concatenate([np.einsum("kp,kpi->ki", f, jacobian) for f in factors])


class Sampler:
    """The values of an expansion's integrals so far, with their errors and what they cost."""

    def __init__(
        self,
        expansion: Expansion,
        method: str,
        seed: int,
        runner: Runner,
        progress: Progress | None,
    ) -> None:
        self._integrals = list(expansion.integrals.items())
        self._dim, self._method, self._seed = expansion.dim, method, seed
        self._runner, self._progress = runner, progress
        self.values, self.errors = np.zeros((2, len(self._integrals)))
        # Modelled, not timed, so that a seed gives one result on any number of cores.
        self.costs = np.array([float(len(piece.ends)) ** 2 for _, piece in self._integrals])
        self._improvable = np.ones(len(self._integrals), dtype=bool)

    def plan(self, needs: Floats) -> dict[int, float]:
        """Return the relative tolerance for each integral that must, and can, do better."""
        aims = allocate(1.05 * needs, self.errors, self.costs)
        chosen = np.flatnonzero((aims < self.errors) & self._improvable).tolist()
        # Tolerances lie on a ladder, so that another run finds the same ones in the store.
        steps = {i: math.floor(2 * math.log2(aims[i] / abs(self.values[i]))) for i in chosen}
        return {i: 2.0 ** (step / 2) for i, step in steps.items()}

    def run(self, rtols: dict[int, float], stage: str) -> None:
        tasks = {}
        for i, rtol in rtols.items():
            settings = ValueSettings(
                method=self._method,
                rtol=rtol,
                seed=self._seed,
                time_limit=_SECONDS_PER_INTEGRAL,
                subtract_sunsets=self._dim == 3,
            )
            gain = self.errors[i] / (rtol * abs(self.values[i])) if self.values[i] else 1.0
            self.costs[i] *= max(gain, 1) ** COST_EXPONENT
            tasks[i] = value_task(*self._integrals[i], settings, self.costs[i])
        stage = f"{stage}: {len(tasks)} integrals"
        found = self._runner.run(tasks.values(), stage, self._progress)
        self._record({i: found[task.key] for i, task in tasks.items()})

    def _record(self, outcomes: dict[int, Any]) -> None:
        failed = [i for i, outcome in outcomes.items() if isinstance(outcome, Failure)]
        if failed:
            example = nickel_index(self._integrals[failed[0]][1].diagram)
            raise FeynkappaError(
                f"{len(failed)} of {len(outcomes)} integrals failed. "
                f"The first is {example}: {outcomes[failed[0]].reason}"
            )
        for i, data in outcomes.items():
            value = Value.from_data(data)
            self.values[i], self.errors[i] = float(value), float(value.error)
            self._improvable[i] = value.converged


def _check(dim: int, loops: int, method: str, tolerance: float | None) -> None:
    if dim not in (2, 3):
        raise InputError(f"the massive scheme is worked out for D = 2 and D = 3, not {dim}")
    if loops < 1:
        raise InputError(f"the number of loops must be at least 1, not {loops}")
    if loops > MOST_LOOPS:
        raise LimitError(f"{loops} loops are beyond the limit of {MOST_LOOPS}")
    if method not in ("direct", "series"):
        raise InputError(f"the method is direct or series, not {method!r}")
    if tolerance is not None and not 1e-9 <= tolerance <= 1:
        raise InputError(f"the tolerance must lie between 1e-9 and 1, not {tolerance}")
