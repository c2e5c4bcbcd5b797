"""Example diagrams and icons."""
