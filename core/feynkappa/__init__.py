"""Exact κ series of Feynman integrals."""
