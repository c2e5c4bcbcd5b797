"""Diagrams: the multigraph, its files, its momenta and the integral that it stands for."""

from feynkappa.diagram.integral import Integral
from feynkappa.diagram.io import dumps, embed, example_names, load, loads, save
from feynkappa.diagram.model import Diagram, Leg, Line, Vertex
from feynkappa.diagram.nickel import from_nickel, nickel_index, symmetry_factor
from feynkappa.diagram.routing import Routing, route

__all__ = [
    "Diagram",
    "Integral",
    "Leg",
    "Line",
    "Routing",
    "Vertex",
    "dumps",
    "embed",
    "example_names",
    "from_nickel",
    "load",
    "loads",
    "nickel_index",
    "route",
    "save",
    "symmetry_factor",
]
