"""How promptly the window answers: start-up, edits, stalls under load, scrolling and Cancel.

Run `python benchmarks/results.py`. It uses the display if there is one.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import psutil

if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from feynkappa.diagram import Diagram, Line, from_nickel, load
from feynkappa_gui.settings import Settings
from feynkappa_gui.window import open_first_windows

FOUR_LOOPS = ("1122|22||", "1234|24|3|4||", "345|345|345||||", "123|24|5|45|5||")


def wait_until(condition, patience=120):
    """Run the event loop until the condition holds. Return the seconds, and its longest stall."""
    loop, timer = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    start = last = time.perf_counter()
    stall = 0.0

    def tick():
        nonlocal last, stall
        now = time.perf_counter()
        stall, last = max(stall, now - last), now
        if condition() or now - start > patience:
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    if last - start > patience:
        raise TimeoutError
    return last - start, stall


def rest(seconds):
    end = time.perf_counter() + seconds
    return wait_until(lambda: time.perf_counter() > end)[1]


def start(window, diagram, order, dim=""):
    window.document.reset(Diagram())
    window.results.controls.order.setValue(order)
    window.results.controls.dim.setText(dim)
    window.document.reset(diagram)


def finish(window):
    return wait_until(lambda: not window.results.runner.busy)


def start_up():
    """From the start of a fresh process to its window, and to the example's series."""
    times = []
    for _ in range(3):
        begun = time.perf_counter()
        with subprocess.Popen([sys.executable, __file__, "open"], stdout=subprocess.PIPE) as child:
            times.append([time.perf_counter() - begun for _ in child.stdout])
    shown, computed = map(statistics.median, zip(*times, strict=True))
    yield "Window shown, fresh process (median of 3)", shown, 2
    yield "The example's series shown in it", computed, None


def edits(window):
    times = []
    for index in FOUR_LOOPS:
        diagram = from_nickel(index)
        start(window, diagram, 8)
        finish(window)
        for k in range(len(diagram.lines)):
            lines = list(window.document.diagram.lines)
            lines[k] = replace(lines[k], power="2")
            edited = replace(window.document.diagram, lines=tuple(lines))
            begun = time.perf_counter()
            window.document.commit("Set Power", edited)
            wait_until(lambda: window.results.stage and window.results.stage.order == 8)
            times.append(time.perf_counter() - begun)
    case = f"Edit of a four-loop diagram to order 8, symbolic D, {len(times)} edits"
    yield f"{case}: median", statistics.median(times), 0.3
    yield f"{case}: slowest", max(times), 0.3


def stalls(window):
    powers = Diagram(lines=tuple(Line("x", "y", power=name) for name in "abcd"))
    results = window.results
    for case, *job in (
        ("Petersen graph, D = 3, order 14", load("petersen"), 14, "3"),
        ("watermelon, symbolic D, order 60", load("watermelon"), 60),
        ("watermelon with four symbolic powers, order 6", powers, 6),
        ("watermelon, D = 2, order 200", load("watermelon"), 200, "2"),
    ):
        start(window, *job)
        stall = finish(window)[1]
        yield f"Longest stall while computing: {case}", stall, 0.05
        bar = results.series_pane.view.verticalScrollBar()
        steps = iter(range(150))

        def scroll(bar=bar, steps=steps):
            bar.setValue(bar.value() + bar.pageStep() // 2)
            return next(steps, None) is None

        yield "… and while scrolling it", wait_until(scroll)[1], 0.05
    results.tabs.setCurrentWidget(results.plots_pane)
    yield "… and while plotting it", wait_until(lambda: results.plots_pane.view.picture)[1], 0.05
    results.tabs.setCurrentIndex(0)


def cancel(window):
    times = []
    for _ in range(3):
        start(window, load("petersen"), 22, "3")
        rest(4)
        workers = [(child, sum(child.cpu_times()[:2])) for child in psutil.Process().children()]
        rest(0.3)
        busiest, _ = max(workers, key=lambda pair: sum(pair[0].cpu_times()[:2]) - pair[1])
        window.results.strip.cancel_button.click()
        times.append(wait_until(lambda worker=busiest: is_idle(worker))[0])
    yield "Cancel, until the worker is idle or gone (slowest of 3)", max(times), 0.2


def is_idle(worker):
    """Whether no thread of the process is running, at five looks in a row."""
    try:
        for _ in range(5):
            threads = [psutil.Process(thread.id) for thread in worker.threads()]
            if any(thread.status() == psutil.STATUS_RUNNING for thread in threads):
                return False
            time.sleep(0.001)
    except psutil.NoSuchProcess:
        pass
    return True


def main():
    rows = [] if sys.argv[1:] else list(start_up())
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        [window] = open_first_windows(Settings(Path(folder)), None)
        application.processEvents()
        if sys.argv[1:]:
            print("shown", flush=True)
            wait_until(lambda: window.results.stage)
            print("computed", flush=True)
        else:
            rest(5)
            rows += [*edits(window), *stalls(window), *cancel(window)]
        window.document.history.setClean()
        window.close()
    if rows:
        print("| Case | Seconds | Target |\n|---|---|---|")
        for case, seconds, target in rows:
            print(f"| {case} | {seconds:.3f} | {f'≤ {target}' if target else ''} |")
        print(f"\nProcesses left after closing the window: {len(psutil.Process().children())}")


if __name__ == "__main__":
    main()
