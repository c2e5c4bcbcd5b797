"""Random diagrams for property tests."""

from hypothesis import strategies as st

from feynkappa.diagram import Diagram, Leg, Line

POWERS = st.sampled_from(["1", "2", "1/2", "3/2"])
MASSES = st.sampled_from(["1", "2", "1/2", "3"])
DIMS = st.sampled_from(["1", "2", "3", "5/2", "-1/3"])


@st.composite
def diagrams(draw, most_lines=7, most_vertices=4, unit=False, legs=False):
    """Connected multigraphs, with parallel lines, self-loops, bridges and cut vertices."""
    count = draw(st.integers(2, most_vertices))
    vertex = st.integers(0, count - 1)
    ends = [(draw(st.integers(0, v - 1)), v) for v in range(1, count)]
    extra = draw(st.integers(1, most_lines - len(ends)))
    ends += draw(st.lists(st.tuples(vertex, vertex), min_size=extra, max_size=extra))
    lines = [
        Line(*pair) if unit else Line(*pair, power=draw(POWERS), mass=draw(MASSES))
        for pair in draw(st.permutations(ends))
    ]
    if not legs:
        return Diagram(lines)
    entering = (Leg(0, "k"), Leg(count - 1, "-k"))
    return Diagram(lines, legs=entering, invariants={"k.k": draw(MASSES)})


def banana(count, **options):
    return Diagram([Line("x", "y") for _ in range(count)], **options)
