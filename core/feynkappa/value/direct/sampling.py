"""The integral of one core by sampling, refined a step at a time."""

import math
import zlib

import mpmath
import numpy as np

from feynkappa.value.direct.core import Core
from feynkappa.value.direct.integrand import Integrand
from feynkappa.value.direct.lattice import Rule, Runner
from feynkappa.value.direct.pieces import total_power
from feynkappa.value.direct.pilot import candidates
from feynkappa.value.estimate import Estimate

_LAST_TRIAL_LEVEL = 18
_LEAST_EFFECTIVE_POINTS = 300


class Sampling:
    """Samplers run side by side while that is cheap, and then the best goes on alone."""

    def __init__(self, core: Core, seed: int) -> None:
        # One seed serves many diagrams, whose errors must still be independent.
        name = repr((core.part.lines, core.ends, core.lines, core.part.inflow.tolist()))
        random = np.random.default_rng([seed, zlib.crc32(name.encode())])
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
        if self.is_reliable:
            self.rules = [rule for rule in self.rules if rule is best or self._may_win(rule, gain)]
        if self.chosen and self.is_reliable and gain < 1.2:
            best.add_shifts(math.ceil(len(best.shifts) * (1.1 * gain**2 - 1)), runner)
            return
        for rule in self.rules:
            rule.double(runner)
        self.chosen = len(self.rules) == 1

    def _may_win(self, rule: Rule, gain: float) -> bool:
        """Later samplers are wider: they start worse and converge faster."""
        best = self.rule
        if gain < 4 or best.level >= _LAST_TRIAL_LEVEL:
            return False
        wider = self.rules.index(rule) > self.rules.index(best)
        return best.level < 10 or _merit(rule)[1] < _merit(best)[1] * (gain / 2 if wider else 1.5)

    def _floor(self) -> float:
        rounding = 3e-16 * (abs(self.rule.offset) + self.exponents * (1 + self.integrand.spread))
        return self.rule.magnitude * (rounding + self.integrand.table_error)


def _merit(rule: Rule) -> tuple[bool, float]:
    relative = rule.error / rule.magnitude if rule.magnitude else 0.0
    return rule.effective_points < _LEAST_EFFECTIVE_POINTS, relative
