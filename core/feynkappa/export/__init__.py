"""Results and diagrams written out for people and for other programs."""
