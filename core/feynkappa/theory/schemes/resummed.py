"""The massive scheme from κ series, which exist for plain diagrams and not for finite integrals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from feynkappa.batch.executor import Executor
from feynkappa.batch.values import ValueSettings, value_task
from feynkappa.diagram import Diagram, Leg, from_nickel
from feynkappa.diagram.nickel import index_of_lines, lines_of_index, nickel_entries
from feynkappa.graph.structure import blocks
from feynkappa.integral import Integral
from feynkappa.progress import Progress
from feynkappa.series import estimate
from feynkappa.theory.generation import generate
from feynkappa.theory.schemes.expansion import Contribution, LoopExpansion
from feynkappa.theory.schemes.proper import ProperDiagram, describe
from feynkappa.theory.schemes.rg_algebra import from_plain_diagrams
from feynkappa.theory.schemes.rg_series import Floats
from feynkappa.value.result import Value

_ORDERS, _RTOL = (63, 47, 31, 23, 19, 15), 1e-8
_SECONDS_PER_SERIES, _SECONDS_PER_INTEGRAL = 1.5, 600.0


def plain_expansion(dim: int, loops: int, diagrams: Sequence[ProperDiagram]) -> LoopExpansion:
    """Return the diagrams as products of blocks. One with two legs stands for d/dk² at k = 0."""
    terms = (term for term in _contributions(dim, diagrams) if term.loops <= loops)
    return LoopExpansion(dim, from_plain_diagrams(dim, loops), terms)


def resummed(
    names: Sequence[str], dim: int, seed: int, executor: Executor, progress: Progress | None
) -> tuple[Floats, Floats]:
    """Return the values of the blocks from their κ series, and their variances."""
    tasks = []
    for diagram in map(from_nickel, names):
        derivative = momentum_derivative(diagram, dim) if diagram.legs else None
        integral = derivative or Integral.of(diagram, dim)
        seconds = ((k, estimate(integral, k, jobs=1).seconds) for k in _ORDERS)
        order = next((k for k, x in seconds if x <= _SECONDS_PER_SERIES), _ORDERS[-1])
        settings = ValueSettings("series", _RTOL, seed, _SECONDS_PER_INTEGRAL, dim == 3, order)
        tasks.append(value_task(integral.key(), integral, settings, len(integral.ends) ** 2))
    outcomes = executor.results(tasks, f"resumming {len(tasks)} integrals", progress)
    found = np.array([(float(x), float(x.error)) for x in map(Value.from_data, outcomes)])
    return found[:, 0], found[:, 1] ** 2


def momentum_derivative(diagram: Diagram, dim: int) -> Integral | None:
    """Return d/dk² of a self-energy at k = 0, or None if it does not depend on k."""
    first, second = diagram.legs
    if first.vertex == second.vertex:
        return None
    flowing = replace(diagram, legs=(Leg(first.vertex, "k"), Leg(second.vertex, "-k")))
    return Integral.of(flowing, dim, taylor={"k.k": 1})


def _contributions(dim: int, diagrams: Sequence[ProperDiagram]) -> Iterator[Contribution]:
    def term(series: str, scale: int, x: ProperDiagram, names: list[str]) -> Contribution:
        return Contribution(series, x.loops, [scale * c for c in x.factor], names)

    [tadpole] = generate("phi4", 2, 1)
    counterterms = [describe(2, 1, tadpole.nickel, float(tadpole.weight))]
    for diagram in diagrams:
        ends = {vertex for vertex, far in nickel_entries(diagram.nickel) if far is None}
        if diagram.legs == 4:
            yield term("a", 1, diagram, _blocks(diagram.nickel))
        elif dim == 3 and diagram.loops == 2:
            counterterms.append(diagram)  # The sunset, which is subtracted to zero.
        else:
            yield term("b", -1, diagram, _blocks(diagram.nickel))
        if diagram.legs == len(ends) == 2:  # By parity the two legs stand on one block.
            yield term("c", -1, diagram, _blocks(diagram.nickel, frozenset(ends)))
    for diagram in counterterms:
        # −d/dm₁² doubles each line in turn, and the lines of these two diagrams are all alike.
        (tail, head), *others = lines = lines_of_index(diagram.nickel)
        yield term("d", -len(lines), diagram, [index_of_lines([(tail, -1), (-1, head), *others])])


def _blocks(nickel: str, legs: frozenset[int] = frozenset()) -> list[str]:
    """Name a diagram's blocks, with these legs on the one that holds them all."""
    lines = lines_of_index(nickel)
    parts = ([lines[e] for e in block] for block in blocks(dict(enumerate(lines))))
    return [
        index_of_lines(x, legs if legs <= {v for pair in x for v in pair} else ()) for x in parts
    ]
