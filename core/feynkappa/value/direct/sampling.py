"""The integral of one core by sampling, refined a step at a time."""

import math
import zlib

import mpmath
import numpy as np

from feynkappa.value.direct.core import Core
from feynkappa.value.direct.integrand import Integrand
from feynkappa.value.direct.lattice import Rule
from feynkappa.value.direct.pilot import candidates
from feynkappa.value.direct.runner import Runner
from feynkappa.value.direct.samplers import Tropical
from feynkappa.value.estimate import Estimate

_FIRST_TRIAL_LEVEL, _LAST_TRIAL_LEVEL = 10, 18
_LEAST_EFFECTIVE_POINTS = 300


class Sampling:
    """The sum of a core's channels."""

    def __init__(self, core: Core, seed: int, runner: Runner) -> None:
        # One seed serves many diagrams, whose errors must still be independent.
        name = repr((core.part.lines, core.ends, core.lines, core.part.inflow.tolist()))
        self.core, self.channels = core, []
        for index, integrand in enumerate(Integrand(core).split()):
            random = np.random.default_rng([seed, zlib.crc32(name.encode()), index])
            self.channels.append(_Channel(integrand, random))
            runner.prepared()

    @property
    def is_reliable(self) -> bool:
        return all(channel.is_reliable for channel in self.channels)

    @property
    def is_exhausted(self) -> bool:
        """Whether rounding and the tables, not the sampling, now set the error."""
        return self._scatter() <= self._floor() / 2

    def estimate(self) -> Estimate:
        """Return the sum. It is `converged` once its error can be trusted."""
        integrand = self.channels[0].integrand
        return Estimate(
            integrand.scale * sum(channel.unit * channel.rule.mean for channel in self.channels),
            abs(integrand.scale) * mpmath.hypot(self._scatter(), self._floor()),
            converged=all(channel.is_settled for channel in self.channels),
            continued=self.core.part.diverges,
            pole=integrand.pole,
            points=sum(channel.rule.points for channel in self.channels),
        )

    def refine(self, gain: float, runner: Runner) -> None:
        """Take a step towards an error that is `gain` times smaller."""
        waiting = [c for c in self.channels if not (c.is_reliable if gain > 1 else c.is_settled)]
        if waiting:
            channel = waiting[0]
        else:
            channel = max(self.channels, key=lambda c: (c.unit * c.error) ** 2 / c.rule.points)
        share = channel.unit * channel.error / (self._scatter() or 1)
        channel.refine(gain * float(share) * math.sqrt(len(self.channels)), runner)

    def _floor(self) -> mpmath.mpf:
        return sum(channel.unit * channel.floor for channel in self.channels)

    def _scatter(self) -> mpmath.mpf:
        return mpmath.norm([channel.unit * channel.error for channel in self.channels])


class _Channel:
    """Samplers run side by side while that is cheap, and then the best goes on alone."""

    def __init__(self, integrand: Integrand, random: np.random.Generator) -> None:
        self.integrand = integrand
        self.rules = [Rule(integrand, x, random) for x in candidates(integrand, random)]
        # Whichever rule seems best may only be lucky. Its error counts once it has doubled alone.
        self.chosen = False

    @property
    def rule(self) -> Rule:
        return min(self.rules, key=lambda rule: (not _is_reliable(rule), _relative_error(rule)))

    @property
    def is_reliable(self) -> bool:
        return _is_reliable(self.rule)

    @property
    def is_settled(self) -> bool:
        return self.chosen and self.is_reliable

    @property
    def unit(self) -> mpmath.mpf:
        return mpmath.exp(self.rule.offset)

    @property
    def error(self) -> float:
        rule = self.rule
        # Tropical sectors so rare that no point has met them leave no trace in the spread.
        unseen = 3 * rule.magnitude / rule.points if isinstance(rule.sampler, Tropical) else 0
        return math.hypot(rule.error, unseen)

    @property
    def floor(self) -> float:
        """The error from rounding and from the tables."""
        return self.rule.magnitude * (3e-16 * abs(self.rule.offset) + self.integrand.inaccuracy)

    def refine(self, gain: float, runner: Runner) -> None:
        best = self.rule
        if self.is_settled and 1 < gain < 1.2:
            best.add_shifts(math.ceil(len(best.shifts) * (1.1 * gain**2 - 1)), runner)
            return
        if self.is_reliable:
            self.rules = [rule for rule in self.rules if rule is best or self._may_win(rule, gain)]
        for rule in self.rules:
            rule.double(runner)
        self.chosen = len(self.rules) == 1

    def _may_win(self, rule: Rule, gain: float) -> bool:
        """Later samplers are wider: they start worse and converge faster."""
        best = self.rule
        if gain < 4 or best.level >= _LAST_TRIAL_LEVEL:
            return False
        margin = gain / 2 if self.rules.index(rule) > self.rules.index(best) else 1.5
        early = best.level < _FIRST_TRIAL_LEVEL
        return early or _relative_error(rule) < margin * _relative_error(best)


def _is_reliable(rule: Rule) -> bool:
    """A spread between shifts says little while a few points carry the sum."""
    return rule.effective_points >= _LEAST_EFFECTIVE_POINTS


def _relative_error(rule: Rule) -> float:
    return rule.error / rule.magnitude if rule.magnitude else 0.0
