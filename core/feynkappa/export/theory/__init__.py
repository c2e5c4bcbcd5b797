"""Tables of diagrams, their sums, and critical exponents."""
