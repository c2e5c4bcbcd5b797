"""Why there is no result, or only part of one."""

from __future__ import annotations

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontDatabase, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from feynkappa_gui.theme import error_colour
from feynkappa_gui.wording import sentence

_LONGEST_MESSAGE = 600


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.retry_button = QPushButton("Try Again")
        self._is_error = False
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 7, 7, 7)
        layout.addWidget(self.label, 1)
        layout.addWidget(self.retry_button)
        self.hide()

    def say(self, message: str, *, is_error: bool = False, can_retry: bool = False) -> None:
        # A message of several lines has a caret under the wrong character.
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        self.label.setFont(fixed if "\n" in message else self.font())
        self.label.setText(sentence(message[:_LONGEST_MESSAGE]))
        self.retry_button.setVisible(can_retry)
        self._is_error = is_error
        self.show()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        palette = self.palette()
        colour = error_colour(palette) if self._is_error else palette.highlight().color()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            colour.setAlphaF(0.5)
            painter.setPen(colour)
            colour.setAlphaF(0.1)
            painter.setBrush(colour)
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
