"""Subcommands that work on finished runs and studies."""

from pathlib import Path
from typing import Any

from biofilm_core.cli.options import Arguments, command
from biofilm_core.spec.errors import BiofilmError


def scorecard(args: Arguments) -> None:
    """Test the paper's claims on studies that hold its cases, for each reading in them."""
    if args.gallery and not args.out:
        raise BiofilmError("--gallery needs --out, a folder for its figures and report")
    from biofilm_core.stages.paper import compare_with_paper
    from biofilm_core.store.workspace import Workspace

    spaces = [Workspace(folder) for folder in args.folders]
    totals = compare_with_paper(spaces, args.out or args.folders[0], pictures=args.gallery)
    print(totals.to_string(index=False))


def register(commands: Any) -> None:
    parser = command(commands, scorecard)
    parser.add_argument("folders", type=Path, nargs="+", help="folders of finished studies")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: the first folder")
    parser.add_argument("--gallery", action="store_true", help="draw the panels too; needs --out")
