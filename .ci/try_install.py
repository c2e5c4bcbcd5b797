"""Install into an empty environment outside the checkout, and run the window and every command.

    python .ci/try_install.py            a wheel built here
    python .ci/try_install.py ARGUMENT…  whatever pip is given, such as git+file:///path

The installation is made read-only first. That binds every user but root.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = {
    "series watermelon --order 4 --dim 2": lambda out: out["coefficients"][4] == "453/32",
    "info kite": lambda out: out["nickel"] == "e12|23|3|e|",
    "value watermelon --dim 2": lambda out: abs(float(out["value"]) / 4.24027e-3 - 1) < 1e-3,
    "generate --theory phi4 --legs 0 --vertices 3": lambda out: len(out["diagrams"]) == 4,
    "batch series --vertices 2 --order 2": lambda out: len(out["diagrams"]) == 2,
    "exponents --dim 3 --loops 2 --n 1": lambda out: (
        abs(float(out["beta_series"][3][0]) + 0.4225) < 1e-3
    ),
}
WINDOW = """
import pathlib, sys
from feynkappa_gui.app import launch

if __name__ == "__main__":
    application = launch(None, pathlib.Path("settings"))
    [window] = [w for w in application.topLevelWidgets() if w.isVisible()]
    assert not window.windowIcon().pixmap(32).isNull(), "the window has no icon"
    results, stages = window.results, []
    results.settled.connect(lambda: (stages.append(results.stage), window.close()))
    application.exec()
    sys.exit(0 if stages[0] else "the window computed no series")
"""


def main(requirements: list[str], folder: Path) -> None:
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    environment |= {"QT_QPA_PLATFORM": "offscreen", "FEYNKAPPA_CACHE_DIR": str(folder / "cache")}

    def run(*command: object) -> str:
        words = list(map(str, command))
        return subprocess.check_output(words, cwd=folder, env=environment, text=True, timeout=400)

    if not requirements:
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
        requirements = [str(wheel) for wheel in folder.glob("*.whl")]
    run(sys.executable, "-m", "venv", "env")
    run(scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", *requirements)
    for package in (folder / "env").rglob("site-packages/feynkappa*"):
        for path in (package, *package.rglob("*")):
            path.chmod(path.stat().st_mode & ~0o222)

    for command, is_right in COMMANDS.items():
        output = run(scripts / "feynkappa", *command.split(), "--format", "json")
        if not is_right(json.loads(output)):
            sys.exit(f"feynkappa {command} gave:\n{output}")
    run(scripts / "feynkappa", "export", "kite", "--output", "kite.png")
    if not (folder / "kite.png").read_bytes().startswith(b"\x89PNG"):
        sys.exit("feynkappa export wrote no picture")
    run(scripts / "feynkappa-gui", "--help")
    (folder / "window.py").write_text(WINDOW)
    run(scripts / "python", "window.py")
    print("The installed program runs.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="feynkappa é ") as scratch:
        main(sys.argv[1:], Path(scratch))
