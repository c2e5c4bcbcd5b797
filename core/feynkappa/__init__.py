"""Exact κ series of Feynman integrals."""

__version__ = "1.0.0"
