"""The finite integrals N(G)/Γ(1 + ω) of `forests`, named by their Nickel indices."""

from dataclasses import dataclass

import numpy as np

from feynkappa.batch.samples import Exact, Prepared
from feynkappa.theory.finite.graphs import DivergentGraph


@dataclass(frozen=True)
class FiniteIntegral:
    """That of the massive scheme in `dim` = 2 or 3, or its first `length` terms in 4 − ε."""

    nickel: str
    dim: int
    length: int = 1

    def prepare(self, random: np.random.Generator) -> Exact | Prepared:
        # Only workers load Numba.
        from feynkappa.theory.finite.forests import MassiveForests, MinimalForests
        from feynkappa.theory.finite.integrand import FiniteIntegrand

        graph = DivergentGraph(self.nickel)
        if self.dim == 4:
            return FiniteIntegrand(MinimalForests(graph, self.length)).prepare(random)
        return FiniteIntegrand(MassiveForests(graph, self.dim)).prepare(random)
