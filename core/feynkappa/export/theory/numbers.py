"""Numbers with their errors in the short form that tables use."""

from decimal import Decimal

from feynkappa.value.result import EXACT, Point, rounded


def with_error(value: float | Decimal, error: float | Decimal, *, latex: bool = False) -> str:
    """The value with its error in brackets, in units of the last digit.

    >>> with_error(0.63021, 0.00162), with_error(-1.09543e-5, 2.3e-9), with_error(2.2, 8.4)
    ('0.6302(17)', '-1.09543(23)e-5', '2.2(8.4)')
    """
    _, middle, spread, _ = rounded(
        Point(Decimal(1), Decimal(str(value)), Decimal(str(error)), None)
    )
    size = max(middle.copy_abs(), spread)
    exponent = size.adjusted() if size and not -5 < size.adjusted() < 7 else 0
    middle, spread = EXACT.scaleb(middle, -exponent), EXACT.scaleb(spread, -exponent)
    text = f"{middle:zf}"
    if spread:
        digits = f"{spread:f}" if spread >= 1 else "".join(map(str, spread.as_tuple().digits))
        text += f"({digits})"
    if exponent:
        text += rf"\cdot10^{{{exponent}}}" if latex else f"e{exponent}"
    return text
