"""The canvas, its gestures, and the fields that edit a diagram."""

from feynkappa_gui.editor.painting import thumbnail

__all__ = ["thumbnail"]
