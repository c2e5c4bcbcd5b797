"""All connected diagrams of one order in φ⁴, φ³, φ³ + φ⁴ or φ²A theory, with their weights."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from feynkappa.diagram import Diagram, from_nickel
from feynkappa.diagram.nickel import index_of_code, nickel_entries
from feynkappa.errors import InputError, LimitError
from feynkappa.graph.canonical import LEG, CanonicalForm, Row, canonical_form
from feynkappa.progress import Progress
from feynkappa.theory.generation.on_factor import on_factor
from feynkappa.theory.generation.topologies import Legs, Lines, has_bridge, mixed_topologies


class Theory(NamedTuple):
    """`vertices` gives each valence its symmetry factor. `most_vertices` is for no legs."""

    title: str
    vertices: dict[int, int]
    most_vertices: int


THEORIES = {
    "phi4": Theory("φ⁴", {4: 24}, 11),
    "phi3": Theory("φ³", {3: 6}, 16),
    "phi3+phi4": Theory("φ³ + φ⁴", {3: 6, 4: 24}, 10),
    "phi2A": Theory("φ²A", {3: 2}, 14),
}
MOST_LEGS = 8


@dataclass(frozen=True)
class GeneratedDiagram:
    """A diagram of perturbation theory, with unlabelled legs.

    `weight` is E!/|Aut|, the diagram's factor beside (−g)^V in the sum over all ways to label
    the legs, and `multiplicity` the number of Wick contractions that give it. In φ²A theory,
    `fields` repeats the Nickel index with each entry replaced by its field, `p` (φ) or `A`.
    In φ³ + φ⁴ theory, `orders` holds the numbers of cubic and of quartic vertices, which are the
    powers of the two couplings.
    """

    theory: str
    nickel: str
    weight: Fraction
    multiplicity: int
    fields: str = ""
    orders: tuple[int, int] | None = None

    @cached_property
    def diagram(self) -> Diagram:
        return with_fields(from_nickel(self.nickel), self.nickel, self.fields)

    @cached_property
    def on_factor(self) -> tuple[Fraction, ...] | None:
        """In φ⁴ theory, the coefficients of N⁰, N¹, … in the O(N) factor."""
        if self.theory != "phi4":
            return None
        return on_factor(len(self.diagram.vertices), self.diagram.ends)


def generate(
    theory: str,
    legs: int,
    vertices: int | None = None,
    *,
    loops: int | None = None,
    a_legs: int = 0,
    one_pi: bool = False,
    self_loops: bool = True,
    progress: Progress | None = None,
) -> list[GeneratedDiagram]:
    """Return every connected diagram with these legs, and these `vertices`, `loops` or both.

    `theory` is "phi4", "phi3", "phi3+phi4" or "phi2A". In the last, `legs` counts φ legs and
    `a_legs` A legs. Diagrams come by falling number of quartic vertices, then by Nickel index.

    >>> [(d.nickel, str(d.weight)) for d in generate("phi4", 0, 2)]
    [('011|1|', '1/16'), ('1111||', '1/48')]
    >>> [(d.nickel, d.orders) for d in generate("phi3+phi4", 0, loops=2)]
    [('00|', (0, 1)), ('01|1|', (2, 0)), ('111||', (2, 0))]
    """
    rules = _checked(theory, legs, a_legs)
    labellings = math.factorial(legs) * math.factorial(a_legs)
    diagrams: list[GeneratedDiagram] = []
    for cubic, quartic in _orders(rules, legs + a_legs, vertices, loops):
        forms: dict[tuple[Row, ...], CanonicalForm] = {}
        candidates = mixed_topologies(cubic, quartic, legs + a_legs, self_loops=self_loops)
        for count, (lines, legs_at) in enumerate(candidates):
            if progress is not None and count % 256 == 0:
                progress(f"generating diagrams ({len(diagrams) + len(forms)} so far)", 0.0, None)
            if not (one_pi and has_bridge(cubic + quartic, lines)):
                form = canonical_form([0] * (cubic + quartic), lines, legs=legs_at)
                forms[form.code] = form
        contractions = math.prod(
            rules.vertices.get(valence, 1) ** number * math.factorial(number)
            for valence, number in ((3, cubic), (4, quartic))
        )
        orders = (cubic, quartic) if len(rules.vertices) > 1 else None
        for count, code in enumerate(sorted(forms)):
            lines = tuple((u, v) for u, row in enumerate(code) for v in row[0] if v != LEG)
            legs_at = tuple(row[0].count(LEG) for row in code)
            if theory == "phi2A":
                if progress is not None:
                    progress("placing the A lines", count / len(forms), None)
                variants = _with_a_lines(lines, legs_at, a_legs)
            else:
                variants = {"": forms[code].order * exchanges(lines, (0,) * len(lines), legs_at)}
            for fields, automorphisms in variants.items():
                weight = Fraction(labellings, automorphisms)
                numbers = weight, int(weight * contractions)
                diagrams.append(
                    GeneratedDiagram(theory, index_of_code(code), *numbers, fields, orders)
                )
    return diagrams


def with_fields(diagram: Diagram, nickel: str, fields: str) -> Diagram:
    """Draw the A lines and legs of a diagram read from `nickel` as waves."""
    if not fields:
        return diagram
    entries, rows = nickel_entries(nickel), fields.split("|")
    owners = [vertex for vertex, row in enumerate(rows) for _ in row]
    if set(fields) - set("pA|") or owners != [vertex for vertex, _ in entries]:
        raise InputError(f"the fields {fields[:60]!r} do not match the index {nickel[:60]!r}")
    marked = [(far, field) for (_, far), field in zip(entries, "".join(rows), strict=True)]
    lines = zip(diagram.lines, (field for far, field in marked if far is not None), strict=True)
    legs = zip(diagram.legs, (field for far, field in marked if far is None), strict=True)
    return replace(
        diagram,
        lines=tuple(replace(line, style="wavy") if f == "A" else line for line, f in lines),
        legs=tuple(replace(leg, style="wavy") if f == "A" else leg for leg, f in legs),
    )


def _checked(theory: str, legs: int, a_legs: int) -> Theory:
    if theory not in THEORIES:
        raise InputError(f"the theory {theory!r} is not one of {', '.join(THEORIES)}")
    rules = THEORIES[theory]
    if min(legs, a_legs) < 0:
        raise InputError("the number of legs cannot be negative")
    if a_legs and theory != "phi2A":
        raise InputError(f"{rules.title} theory has no A legs")
    if legs + a_legs > MOST_LEGS:
        raise LimitError(f"diagrams are generated with up to {MOST_LEGS} legs")
    return rules


def _orders(
    rules: Theory, legs: int, vertices: int | None, loops: int | None
) -> list[tuple[int, int]]:
    """Return the numbers (V₃, V₄) of cubic and quartic vertices: V₃ + 2V₄ = 2L − 2 + E."""
    if vertices is None and loops is None:
        raise InputError("give the order as a number of vertices or of loops")
    if vertices is not None and vertices < 1:
        raise InputError(f"a diagram needs at least one vertex, not {vertices}")
    if loops is not None and loops < 0:
        raise InputError(f"the number of loops cannot be negative, as {loops} is")
    least, greatest = min(rules.vertices), max(rules.vertices)
    most = rules.most_vertices - legs // (greatest - 2)
    largest = vertices or (2 * (loops or 0) - 2 + legs) // (least - 2)
    if largest > most:
        raise LimitError(
            f"{rules.title} diagrams with {legs} legs are generated with up to {most} vertices, "
            f"since their number grows factorially. This order has diagrams with {largest}"
        )
    counts = {
        valence: range(largest + 1) if valence in rules.vertices else [0] for valence in (3, 4)
    }
    return [
        (cubic, quartic)
        for quartic in reversed(counts[4])
        for cubic in counts[3]
        if cubic + quartic > 0
        and vertices in (None, cubic + quartic)
        and (loops is None or cubic + 2 * quartic == 2 * loops - 2 + legs)
    ]


def exchanges(lines: Lines, colours: tuple[int, ...], legs_at: Legs) -> int:
    """Count the automorphisms that move no vertex: of legs, of parallel lines, of self-loops."""
    bundles = Counter(zip(lines, colours, strict=True)).values()
    flips = 2 ** sum(u == v for u, v in lines)
    return flips * math.prod(map(math.factorial, (*bundles, *legs_at)))


def _with_a_lines(lines: Lines, legs_at: Legs, a_legs: int) -> dict[str, int]:
    """Return the fields and |Aut| of each distinct way to give every vertex one A end."""
    distinct: dict[tuple[Row, ...], tuple[str, int]] = {}
    for chosen, outer in _matchings(lines, legs_at, frozenset(range(len(legs_at))), a_legs):
        colours = tuple(int(k in chosen) for k in range(len(lines)))
        phi_legs = tuple(count - (v in outer) for v, count in enumerate(legs_at))
        has_a_leg = [int(v in outer) for v in range(len(legs_at))]
        form = canonical_form(has_a_leg, lines, colours, phi_legs)
        rows = ["A" * a + "p" * p for a, p in zip(has_a_leg, phi_legs, strict=True)]
        for (tail, _), colour in zip(lines, colours, strict=True):
            rows[tail] += "pA"[colour]
        variant = ("|".join(rows) + "|", form.order * exchanges(lines, colours, phi_legs))
        distinct[form.code] = min(variant, distinct.get(form.code, variant))
    return dict(sorted(distinct.values()))


def _matchings(
    lines: Lines, legs_at: Legs, bare: frozenset[int], a_legs: int
) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Yield the lines, and the `a_legs` vertices with a leg, that cover `bare` exactly once."""
    if not bare:
        if a_legs == 0:
            yield (), ()
        return
    vertex = min(bare)
    if a_legs and legs_at[vertex]:
        for chosen, outer in _matchings(lines, legs_at, bare - {vertex}, a_legs - 1):
            yield chosen, (vertex, *outer)
    for far in sorted({v for u, v in lines if u == vertex != v} & bare):
        for chosen, outer in _matchings(lines, legs_at, bare - {vertex, far}, a_legs):
            yield (lines.index((vertex, far)), *chosen), outer
