"""A window's commands by name, with their shortcuts, tooltips and icons."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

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


def _shortcuts(keys: Keys) -> list[QKeySequence]:
    """Each once, for a shortcut that is listed twice is ambiguous and does nothing."""
    found: list[QKeySequence] = []
    for key in keys:
        found += [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
    return list({sequence.toString(): sequence for sequence in found}.values())
