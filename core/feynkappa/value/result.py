"""The value of an integral, which prints only the digits that its error supports."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from feynkappa.errors import FeynkappaError

Kind = Literal["finite", "continued", "pole"]

EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
"""Sums and products without rounding, whatever the caller's decimal context."""
ROUGH = Context(prec=20, Emax=MAX_EMAX, Emin=MIN_EMIN)
_TWO_DIGITS_UP = Context(prec=2, rounding=ROUND_CEILING, Emax=MAX_EMAX, Emin=MIN_EMIN)


class SeriesUndecided(FeynkappaError):
    """The series cannot decide the value."""

    def __str__(self) -> str:
        return f"the series cannot decide the value: {self.args[0]}"


class Point(NamedTuple):
    """An estimate at one order, or at one κ."""

    at: Decimal
    value: Decimal
    error: Decimal
    lower_bound: Decimal | None


@dataclass(frozen=True, repr=False)
class Value:
    """I(`kappa`) is `value`, with `error` as one standard deviation.

    With an overall divergence, `kind` is "continued" for a value continued analytically in D, and
    "pole" for the coefficient of 1/ε when D is replaced by D − 2ε. `lower_bound` is proven. `order`
    is the last order of the series that was used. `notes` say how the value was got.
    """

    value: Decimal
    error: Decimal
    method: Literal["series", "direct"]
    rtol: float
    kind: Kind = "finite"
    kappa: Fraction = Fraction(1)
    lower_bound: Decimal | None = None
    order: int | None = None
    timed_out: bool = False
    notes: tuple[str, ...] = ()

    def __float__(self) -> float:
        return float(self.value)

    @property
    def relative_error(self) -> float:
        if not self.value:
            return float("inf") if self.error else 0.0
        return float(ROUGH.divide(self.error, self.value.copy_abs()))

    @property
    def converged(self) -> bool:
        """Whether error/|value| is within `rtol`."""
        return self.relative_error <= self.rtol

    @property
    def shortfall(self) -> str | None:
        """A sentence if `rtol` was not met."""
        if self.converged:
            return None
        cause = "The time limit ended the work, and the" if self.timed_out else "The"
        return (
            f"{cause} tolerance {self.rtol:g} was not met: "
            f"the relative error is {self.relative_error:.1e}."
        )

    @property
    def point(self) -> Point:
        kappa = ROUGH.divide(self.kappa.numerator, self.kappa.denominator)
        return Point(kappa, self.value, self.error, self.lower_bound)

    def __str__(self) -> str:
        _, value, error, _ = rounded(self.point)
        text = f"{scientific(value)} ± {scientific(error)}"
        return f"({text})/ε + O(1)" if self.kind == "pole" else text

    def __repr__(self) -> str:
        label = ", continued in D" if self.kind == "continued" else ""
        return f"<Value {self} by {self.method}{label}{'' if self.converged else ', rtol not met'}>"

    def to_data(self) -> dict[str, Any]:
        """Return JSON data from which `from_data` restores this value exactly."""
        items = asdict(self).items()
        return {name: str(x) if isinstance(x, Decimal | Fraction) else x for name, x in items}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Value:
        fields: dict[str, Any] = dict(
            data, kappa=Fraction(data["kappa"]), notes=tuple(data["notes"])
        )
        fields.update({n: Decimal(data[n]) for n in ("value", "error", "lower_bound") if data[n]})
        return cls(**fields)


def rounded(point: Point) -> Point:
    """Round the error up to two digits, the value to the same place, and the bound down to it."""
    if not point.error:
        return point
    error = _TWO_DIGITS_UP.plus(point.error)
    place = EXACT.scaleb(1, error.adjusted() - 1)
    bound = point.lower_bound
    if bound is not None:  # a bound far below the value says no more with many digits
        gap = max(point.error, EXACT.subtract(point.value, bound))
        last = EXACT.scaleb(1, min(gap.adjusted() - 1, bound.adjusted() - 2))
        bound = bound.quantize(last, ROUND_FLOOR, EXACT)
    value, error = (number.quantize(place, context=EXACT) for number in (point.value, error))
    return Point(point.at, value, error, bound)


def scientific(number: Decimal) -> str:
    """Return every digit of a number, with an exponent unless it is near 1."""
    is_plain = -3 <= number.adjusted() < 6 and int(number.as_tuple().exponent) <= 0
    return format(number, "f" if is_plain else "e")


def tension(first: Value, second: Value) -> float:
    """Return by how many combined errors two values differ."""
    gap = ROUGH.subtract(first.value, second.value).copy_abs()
    variance = ROUGH.add(ROUGH.power(first.error, 2), ROUGH.power(second.error, 2))
    if not variance:
        return float("inf") if gap else 0.0
    return float(ROUGH.divide(gap, ROUGH.sqrt(variance)))


def useful_digits(rtol: float) -> int:
    """Return the most digits to print, also of a value that is known exactly."""
    return max(16, 4 - math.floor(math.log10(rtol)))
