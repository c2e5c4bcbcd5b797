"""A number with its error, as a numerical method hands it over."""

from dataclasses import dataclass

import mpmath


@dataclass(frozen=True)
class Estimate:
    """A `value` and one standard deviation of it, as mpmath numbers of any magnitude.

    `converged` says that the tolerance was met. If not, either the time limit ended the work
    (`timed_out`), or the method cannot reach that precision. With an overall divergence
    `continued` is true: the value is continued analytically in D, or, if `pole` is true as well,
    it is the coefficient of 1/ε when D is replaced by D − 2ε.
    """

    value: mpmath.mpf
    error: mpmath.mpf
    converged: bool = True
    timed_out: bool = False
    continued: bool = False
    pole: bool = False
    points: int = 0
