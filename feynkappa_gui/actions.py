"""A window's commands by name, with their shortcuts, tooltips and icons."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QMenu, QWidget

from feynkappa_gui.theme import icon

Keys = Sequence[str | QKeySequence.StandardKey]


class Actions(dict[str, QAction]):
    """Keyed by the text in the menu without its marks, such as "Save As"."""

    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self._window = window
        self._icons: dict[QAction, str] = {}

    def add(
        self, menu: QMenu, text: str, run: Callable[[], object], keys: Keys = (), picture: str = ""
    ) -> QAction:
        action = QAction(text, self._window)
        action.triggered.connect(lambda: run())
        self.adopt(menu, action, keys, picture)
        return action

    def adopt(self, menu: QMenu, action: QAction, keys: Keys, picture: str) -> None:
        name = action.text().replace("&", "").removesuffix("…")
        action.setShortcuts(_shortcuts(keys))
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{name} ({shortcut})" if shortcut else name)
        if picture:
            self._icons[action] = picture
            action.setIconVisibleInMenu(False)
        menu.addAction(action)
        self[name] = action

    def recolour(self) -> None:
        for action, name in self._icons.items():
            action.setIcon(icon(name, self._window.palette()))


class ShortcutPriority(QObject):
    """Under X11 a text field takes Ctrl+E for "end of line", and the menu's shortcut is lost."""

    def __init__(self, window: QWidget, actions: Sequence[QAction]) -> None:
        super().__init__(window)
        self._keys = [action.shortcut() for action in actions]
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch)

    def _watch(self, _: QWidget | None, focused: QWidget | None) -> None:
        if isinstance(focused, QLineEdit | QAbstractSpinBox):
            focused.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        return (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and QKeySequence(event.keyCombination()) in self._keys
        )


def _shortcuts(keys: Keys) -> list[QKeySequence]:
    """Each once, for a shortcut that is listed twice is ambiguous and does nothing."""
    found: list[QKeySequence] = []
    for key in keys:
        found += [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
    return list({sequence.toString(): sequence for sequence in found}.values())
