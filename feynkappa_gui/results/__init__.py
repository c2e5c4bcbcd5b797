"""What the window shows about the drawn diagram, and the views that other panes share."""

from feynkappa_gui.results.formula_view import FormulaView
from feynkappa_gui.results.panel import ResultsPanel
from feynkappa_gui.results.paragraphs import Row
from feynkappa_gui.results.plot_view import PlotView

__all__ = ["FormulaView", "PlotView", "ResultsPanel", "Row"]
