"""`feynkappa info`: routing, matrices, symmetry and power counting."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from feynkappa.cli.options import add_common, add_diagram, integral_from

if TYPE_CHECKING:
    from feynkappa.cli.options import Commands


def register(commands: Commands) -> None:
    parser = commands.add_parser("info", help="routing, matrices, U, F, symmetry, power counting")
    add_diagram(parser)
    add_common(parser, ("text", "json", "latex"))
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> str:
    from feynkappa.export.info import format_info

    return format_info(integral_from(args), args.format)
