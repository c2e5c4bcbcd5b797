"""Direct integration of the parametric form at κ = 1."""

from feynkappa.value.direct.driver import integrate

__all__ = ["integrate"]
