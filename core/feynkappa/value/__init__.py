"""The value of an integral at κ = 1, from its series and by direct integration."""

from feynkappa.value.methods import evaluate
from feynkappa.value.result import Value

__all__ = ["Value", "evaluate"]
