"""What a caller asks of a value."""

from dataclasses import dataclass
from fractions import Fraction

from feynkappa import limits
from feynkappa.errors import InputError, LimitError

RTOL = 1e-4
TIME_LIMIT = 60.0
_LEAST_RTOL = 1e-200


@dataclass(frozen=True)
class Settings:
    order: int | None = None
    rtol: float = RTOL
    seed: int = 0
    time_limit: float = TIME_LIMIT
    kappa: Fraction = Fraction(1)
    subtract_sunsets: bool = False
    jobs: int | None = None

    def __post_init__(self) -> None:
        if not _LEAST_RTOL <= self.rtol <= 1:
            raise InputError(f"rtol must lie between {_LEAST_RTOL:g} and 1, not {self.rtol:g}")
        if not self.time_limit > 0:
            raise InputError(f"the time limit must be positive, not {self.time_limit:g}")
        if not 0 <= self.kappa <= 1:
            raise InputError(f"κ must lie between 0 and 1, not {self.kappa}")
        if self.seed < 0:
            raise InputError(f"the seed must not be negative, but is {self.seed}")
        if self.order is not None and self.order < 0:
            raise InputError(f"the order must not be negative, but is {self.order}")
        if self.order is not None and self.order > limits.ORDER:
            raise LimitError(f"order {self.order} is above the limit of {limits.ORDER}")
