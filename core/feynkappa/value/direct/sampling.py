"""The integral of one core by sampling, refined a step at a time."""

import math

import mpmath
import numpy as np

from feynkappa.value.direct.core import Core
from feynkappa.value.direct.integrand import Integrand
from feynkappa.value.direct.lattice import Rule, Runner
from feynkappa.value.direct.pieces import total_power
from feynkappa.value.direct.samplers import candidates
from feynkappa.value.estimate import Estimate

_LAST_TRIAL_LEVEL = 15
_LEAST_EFFECTIVE_POINTS = 300


class Sampling:
    """Samplers run side by side while that is cheap, and then the best goes on alone."""

    def __init__(self, core: Core, random: np.random.Generator) -> None:
        self.integrand = Integrand(core)
        samplers = candidates(self.integrand, random)
        self.rules = [Rule(self.integrand, sampler, random) for sampler in samplers]
        # Whichever rule seems best may only be lucky. Its error counts once it has doubled alone.
        self.chosen = len(self.rules) == 1
        self.exponents = sum(4 + total_power(line) + abs(core.part.dim) for line in core.lines)

    @property
    def rule(self) -> Rule:
        return min(self.rules, key=_merit)

    @property
    def is_reliable(self) -> bool:
        """A spread between shifts says little while a few points carry the sum."""
        return self.rule.effective_points >= _LEAST_EFFECTIVE_POINTS

    @property
    def is_exhausted(self) -> bool:
        """Whether rounding and the tables, not the sampling, now set the error."""
        return self.rule.error <= self._floor() / 2

    def estimate(self) -> Estimate:
        rule, integrand = self.rule, self.integrand
        unit = integrand.scale * mpmath.exp(rule.offset)
        return Estimate(
            unit * rule.mean,
            abs(unit) * math.hypot(rule.error, self._floor()),
            converged=self.chosen and self.is_reliable,
            continued=integrand.core.part.diverges,
            pole=integrand.pole,
            points=rule.points,
        )

    def refine(self, gain: float, runner: Runner) -> None:
        """Take a step towards an error that is `gain` times smaller."""
        best = self.rule
        if (
            len(self.rules) > 1
            and self.is_reliable
            and (gain < 5 or best.level >= _LAST_TRIAL_LEVEL)
        ):
            self.rules = [best]
        if self.chosen and self.is_reliable and gain < 1.2:
            best.add_shifts(math.ceil(len(best.shifts) * (1.1 * gain**2 - 1)), runner)
            return
        for rule in self.rules:
            rule.double(runner)
        self.chosen = len(self.rules) == 1

    def _floor(self) -> float:
        rounding = 3e-16 * (abs(self.rule.offset) + self.exponents * (1 + self.integrand.spread))
        return self.rule.magnitude * (rounding + self.integrand.table_error)


def _merit(rule: Rule) -> tuple[bool, float]:
    relative = rule.error / rule.magnitude if rule.magnitude else 0.0
    return rule.effective_points < _LEAST_EFFECTIVE_POINTS, relative
