"""`feynkappa series`: the exact κ series."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from feynkappa.cli.options import add_common, add_diagram, integral_from, progress_bar

if TYPE_CHECKING:
    from feynkappa.cli.options import Commands


def register(commands: Commands) -> None:
    parser = commands.add_parser("series", help="the exact series in κ")
    add_diagram(parser)
    parser.add_argument("--order", metavar="N", type=int, default=8, help="through κ^N (default 8)")
    add_common(parser, ("text", "json", "latex", "fragment", "csv", "sympy", "mathematica"))
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> str:
    from feynkappa.export.series import format_series
    from feynkappa.series import kappa_series

    integral = integral_from(args)
    with progress_bar() as progress:
        series = kappa_series(integral, args.order, jobs=args.jobs, progress=progress)
    return format_series(integral, series, args.format)
