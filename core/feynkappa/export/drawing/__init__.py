"""Pictures of diagrams. The canvas and every export draw the same `Figure`."""

from feynkappa.export.drawing.captions import Shown
from feynkappa.export.drawing.images import IMAGE_FORMATS, render
from feynkappa.export.drawing.tikzpicture import tikz

__all__ = ["IMAGE_FORMATS", "Shown", "render", "tikz"]
