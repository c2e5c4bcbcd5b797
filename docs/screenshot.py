"""Make the README's picture of the window: python docs/screenshot.py [OUTPUT]"""

import os
import sys
import tempfile
from pathlib import Path


def main():
    output = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_suffix(".png")
    os.environ.update(QT_QPA_PLATFORM="offscreen", QT_SCALE_FACTOR="1.5")
    from PySide6.QtCore import QEventLoop
    from PySide6.QtTest import QTest

    from feynkappa.diagram.parts import Part
    from feynkappa_gui.app import launch
    from feynkappa_gui.window import MainWindow

    with tempfile.TemporaryDirectory() as settings:
        launch("watermelon", Path(settings))
        [window] = MainWindow.open_windows
        window.resize(1240, 720)
        window.document.select([Part("line", window.document.diagram.lines[1].id)])
        computing = QEventLoop()
        window.results.settled.connect(computing.quit)
        computing.exec()
        QTest.qWait(200)
        saved = window.results.stage and window.grab().save(str(output))
        window.close()
    sys.exit(0 if saved else f"{output} was not written")


if __name__ == "__main__":
    main()
