"""The exact expansion in κ."""

from feynkappa.series.engine import SeriesCost, estimate, kappa_series, warm_up
from feynkappa.series.result import Series

__all__ = ["Series", "SeriesCost", "estimate", "kappa_series", "warm_up"]
