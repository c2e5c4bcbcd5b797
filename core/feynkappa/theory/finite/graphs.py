"""A 2-connected φ⁴ diagram, its divergent subgraphs in D = 4, and what is left when they shrink.

Sets of lines are bit masks. A vertex has a leg for each of its four ends that no line takes.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from feynkappa.diagram.nickel import index_of_lines, lines_of_index
from feynkappa.graph.structure import Points, blocks
from feynkappa.graph.subgraphs import members

Pair = tuple[int, int]


class Subgraph(NamedTuple):
    """A four-point subgraph, or a self-energy between `ends`.

    The `lines` of a self-energy include the `closing` one that leaves `ends[1]`, since its
    counterterm q² cancels that propagator. So every subgraph diverges logarithmically.
    """

    lines: int
    ends: Pair | None = None
    closing: int = -1

    @property
    def inner(self) -> int:
        """The lines without the closing one."""
        return self.lines if self.ends is None else self.lines ^ 1 << self.closing


Spinney = tuple[Subgraph, ...]
"""Divergent subgraphs that share no line."""


class DivergentGraph:
    """The diagram of a Nickel index with two or four legs. `subgraphs` ends with the `whole`.

    >>> len(DivergentGraph("ee12|e22|e|").subgraphs)  # the bubble, and the whole
    2
    """

    def __init__(self, nickel: str) -> None:
        self.ends = lines_of_index(nickel)
        legs = legs_of(self.ends)
        self.loops = len(self.ends) - len(legs) + 1
        if legs.total() == 2:  # Close it by a line to a new vertex.
            self.ends.append((max(legs.elements()), len(legs)))
        self.subgraphs = _divergent(self.ends, len(legs))
        self.whole = self.subgraphs[-1]
        self.self_energies = [x for x in self.subgraphs if x.ends is not None]

    def touching(self, vertices: Collection[int]) -> list[int]:
        """Return the lines that end on any of these vertices."""
        return [e for e, (u, v) in enumerate(self.ends) if u in vertices or v in vertices]

    def name(self, parent: Subgraph, spinney: Spinney = ()) -> str | None:
        """Return the Nickel index of parent/spinney, or None if its finite integral vanishes.

        It does unless the quotient is 2-connected, and a self-energy's depends on the momentum.
        """
        shrunk = union(spinney)
        points = Points(self.ends[e] for e in members(shrunk))
        if parent.ends and points[parent.ends[0]] == points[parent.ends[1]]:
            return None
        pairs = (self.ends[e] for e in members(parent.inner & ~shrunk))
        left = [(points[u], points[v]) for u, v in pairs]
        return block_name(left) if _is_block(left) else None


def spinneys(parent: Subgraph, subgraphs: Iterable[Subgraph]) -> Iterator[Spinney]:
    """Yield every spinney of those `subgraphs` that lie inside `parent`, the empty one first."""
    return _disjoint([x for x in subgraphs if x != parent and not x.lines & ~parent.lines])


def union(spinney: Spinney) -> int:
    """Return the lines of a spinney."""
    return sum(x.lines for x in spinney)


def legs_of(lines: Iterable[Pair]) -> Counter[int]:
    """Return the number of legs at each vertex of these lines."""
    degrees = Counter(v for pair in lines for v in pair)
    return Counter({v: 4 - degree for v, degree in degrees.items()})


def block_name(lines: Sequence[Pair]) -> str:
    """Return the Nickel index of the diagram that these lines make."""
    return index_of_lines(lines, legs_of(lines).elements())


def _is_block(lines: Sequence[Pair]) -> bool:
    return len(lines) > 1 and len(blocks(dict(enumerate(lines)))) == 1


def _divergent(ends: Sequence[Pair], vertices: int) -> list[Subgraph]:
    """Return the 2-connected subgraphs with two or four legs, each after those inside it.

    One that joins both ends of a self-energy leaves a tadpole when it shrinks. That does not
    depend on the momentum, so it is no divergence of S(q) − S(0).
    """
    four_point, two_point = [], []
    for subset in range(2**vertices):
        inside = [e for e, (u, v) in enumerate(ends) if subset >> u & subset >> v & 1]
        lines, legs = [ends[e] for e in inside], 4 * subset.bit_count() - 2 * len(inside)
        if legs <= 4 and _is_block(lines):
            mask, outer = sum(1 << e for e in inside), tuple(legs_of(lines).elements())
            if legs == 4:
                four_point.append((subset, mask))
            else:
                two_point.append((subset, mask, outer))
    kept = [
        Subgraph(mask)
        for subset, mask in four_point
        if not any(subset >> a & subset >> b & 1 and own & ~subset for own, _, (a, b) in two_point)
    ]
    closed = _closed(ends, {mask: outer for _, mask, outer in two_point})
    return sorted([*kept, *closed], key=lambda x: x.lines.bit_count())


def _closed(ends: Sequence[Pair], waiting: dict[int, tuple[int, ...]]) -> Iterator[Subgraph]:
    """Give each self-energy a line of its own. In a chain of them, begin at one end."""
    taken = set[int]()
    while waiting:
        options = [
            (e, mask, (a, b))
            for mask, outer in waiting.items()
            for a, b in (outer, outer[::-1])
            for e, pair in enumerate(ends)
            if b in pair and not mask >> e & 1 and e not in taken
        ]
        claims = Counter(e for e, _, _ in options)
        e, mask, pair = next(option for option in options if claims[option[0]] == 1)
        taken.add(e)
        del waiting[mask]
        yield Subgraph(mask | 1 << e, pair, e)


def _disjoint(subgraphs: Sequence[Subgraph]) -> Iterator[Spinney]:
    yield ()
    for k, first in enumerate(subgraphs):
        for rest in _disjoint([x for x in subgraphs[:k] if not x.lines & first.lines]):
            yield (first, *rest)
