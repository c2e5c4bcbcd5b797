"""What the value pane's worker does. Nothing here imports Qt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from feynkappa.diagram import Integral
from feynkappa.progress import Progress
from feynkappa.value.analysis import Analysis, analyse
from feynkappa.value.numeric import with_values
from feynkappa.value.settings import Settings


class Report(NamedTuple):
    """The integral with numbers for its symbols, and what is known of its value so far."""

    integral: Integral
    analysis: Analysis


def compute(
    integral: Integral, values: Mapping[str, str], settings: Settings, progress: Progress
) -> Iterator[Report]:
    numeric = with_values(integral, values)
    for analysis in analyse(numeric, ("direct", "series"), settings, progress=progress):
        yield Report(numeric, analysis)
