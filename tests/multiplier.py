"""One setting, FEYNKAPPA_TEST_MULTIPLIER, scales every random test."""

import math
import os

MULTIPLIER = float(os.environ.get("FEYNKAPPA_TEST_MULTIPLIER") or 1)
# Among more trials, the worst honest one misses by more errors.
MOST_ERRORS = 4 + max(math.log10(MULTIPLIER), 0) / 2


def scaled(count):
    """The number of random cases to try, for a loop that tries `count` in an ordinary run."""
    return max(1, round(count * MULTIPLIER))
