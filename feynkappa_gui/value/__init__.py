"""The integral's value in the window."""

from feynkappa_gui.value.pane import ValuePane

__all__ = ["ValuePane"]
