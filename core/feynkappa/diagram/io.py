"""Where diagrams come from and go to: files, bundled examples, and pasted text."""

import difflib
import json
import os
import re
import textwrap
from importlib import resources

from feynkappa import limits
from feynkappa.diagram.model import Diagram, Line, check_size, reading
from feynkappa.diagram.nickel import from_nickel
from feynkappa.diagram.schema import from_json, to_json
from feynkappa.errors import InputError, LimitError
from feynkappa.files import StrPath, read_text, write_atomic

_MARK = "%feynkappa:"
_NICKEL = re.compile(r"(?:[0-9A-Za-z ]|\(\d+\))*+\|[^\n]*|[0-9A-Ze]*+-[0-9A-Ze-]*(?<=-)")
_NAME = r"""['"]?(\w++)['"]?"""
_EDGE = re.compile(rf"{_NAME}(?:[ \t]*+(?:<?-+>?|[–→,])[ \t]*+|[ \t]++){_NAME}")


def _examples() -> dict[str, "resources.abc.Traversable"]:
    folder = resources.files("feynkappa_resources") / "examples"
    return {f.name.removesuffix(".json"): f for f in folder.iterdir() if f.name.endswith(".json")}


def example_names() -> list[str]:
    """Return the names of the bundled examples."""
    return sorted(_examples())


def load(source: StrPath) -> Diagram:
    """Return the diagram in a file, a bundled example, or a Nickel index, in that order."""
    name = os.fspath(source)
    example = _examples().get(name.strip().lower())
    if os.path.isfile(name) or (os.path.exists(name) and not example):
        text = read_text(name)
        with reading(name):
            return loads(text)
    if example:
        return from_json(example.read_text(encoding="utf-8"))
    if _NICKEL.fullmatch(name.strip()) or re.fullmatch(r"[0-9e]+(-[0-9e]*)+", name.strip()):
        return from_nickel(name.strip())
    likely = difflib.get_close_matches(name[:40], example_names(), 1)
    hint = f"Did you mean {likely[0]}?" if likely else f"Examples: {', '.join(example_names())}"
    raise InputError(f"{name[:200]!r} is not a file, an example or a Nickel index. {hint}")


def loads(text: str) -> Diagram:
    """Read JSON, a Nickel index, an edge list, or a LaTeX export that carries its diagram."""
    if len(text) > limits.FILE_BYTES:
        raise LimitError(f"the text is larger than the limit of {limits.FILE_BYTES >> 20} MiB")
    text = text.lstrip("\ufeff").rstrip().rstrip("\x1a")
    bare = text.strip()
    if not bare:
        raise InputError("there is no diagram in it: it is empty")
    if re.match(r"\{\s*[\"'“}]|\{[^{]*:", bare) or ('"lines"' in bare and _MARK not in bare):
        return from_json(text)
    rows = [row.strip() for row in text.splitlines()] if _MARK in text else []
    if embedded := "".join(row[len(_MARK) :] for row in rows if row.startswith(_MARK)):
        return from_json(embedded)
    if _NICKEL.fullmatch(bare) or re.fullmatch(r"e[0-9e]+(-[0-9e]*)+", bare):
        return from_nickel(bare)
    return _from_edge_list(text)


def _from_edge_list(text: str) -> Diagram:
    """Read pairs of vertices: one to a row, `a-b, b-c`, or `[(0, 1), (1, 2)]`."""
    ends: list[tuple[str, str]] = []
    for number, row in enumerate(text.splitlines(), 1):
        for item in re.split(r"[][(){};]", row.partition("#")[0]):
            # Commas part edges where a dash or an arrow joins the ends.
            for edge in item.split(",") if re.search("[-–→]", item) else [item]:
                if match := _EDGE.fullmatch(edge := edge.strip(" \t,")):
                    ends.append((match[1], match[2]))
                    check_size(len(ends))
                elif edge:
                    raise InputError(
                        "this is not a diagram file, a Nickel index or a list of vertex pairs: "
                        f"line {number} has {edge[:40]!r}"
                    )
    if not ends:
        raise InputError("there is no diagram in it")
    return Diagram(tuple(Line(tail, head) for tail, head in ends))


def dumps(diagram: Diagram) -> str:
    """Return the text of a diagram's file."""
    return to_json(diagram)


def save(diagram: Diagram, path: StrPath) -> None:
    """Write a diagram's file. If that fails, an existing file stays as it was."""
    write_atomic(path, to_json(diagram))


def embed(diagram: Diagram) -> str:
    """Return LaTeX comments from which `loads` recovers the diagram."""
    compact = json.dumps(json.loads(to_json(diagram)), separators=(",", ":"))
    # Editors trim spaces, and TeX reads ^^M as a line end, so neither may appear.
    safe = compact.replace(" ", r"\u0020").replace("^", r"\u005e")
    return "".join(f"{_MARK}{row}\n" for row in textwrap.wrap(safe, 80, break_on_hyphens=False))
