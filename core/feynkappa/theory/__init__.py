"""Perturbation theory: diagram generation, renormalisation and critical exponents."""
