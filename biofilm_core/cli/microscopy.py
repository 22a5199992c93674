"""The subcommand that measures a microscope's stacks."""

import sys
from pathlib import Path
from typing import Any

from biofilm_core.cli import options
from biofilm_core.cli.options import Arguments, command
from biofilm_core.core.errors import BiofilmError


def measure(args: Arguments) -> None:
    """Measure segmented TIFF stacks as runs are measured, and print or write the table.

    The first slice lies on the substratum, and the flow runs along the images' rows.
    """
    import pandas as pd

    from biofilm_core.pipeline.tables import as_csv, read_table
    from biofilm_core.pipeline.workspace import Workspace
    from biofilm_core.store.atomic import publish
    from biofilm_core.tools.stacks import Imaging, measure_stacks

    tile, runs = args.cell_size, []
    if args.study:
        runs = [read_table(Workspace(args.study), "runs").assign(source="simulation")]
        sizes = runs[0]["tile_um"].unique() if "tile_um" in runs[0] else []
        if not tile and len(sizes) != 1:
            raise BiofilmError(f"{args.study}: has no single cell size; give --cell-size")
        tile = tile or float(sizes[0])
    channels = args.channel, args.substratum_channel
    how = Imaging(args.pixel_size, args.slice_spacing, tile, args.threshold, *channels)
    stacks = measure_stacks(args.stacks, how)
    for source in stacks["source"][(stacks["cells"] > 0) & (stacks["coverage"] == 0)].unique():
        problem = "no biofilm in its first slice; is it upside down, or not cut at the substratum?"
        print(f"Note: {source} has {problem}", file=sys.stderr)
    text = as_csv(pd.concat([stacks, *runs], ignore_index=True))
    if args.out:
        publish(args.out, text)
    else:
        sys.stdout.write(text.decode())


def register(commands: Any) -> None:
    parser = command(commands, measure)
    parser.add_argument("stacks", type=Path, nargs="+", metavar="STACK", help="TIFF files")
    for name in ("--pixel-size", "--slice-spacing"):
        parser.add_argument(name, type=options.length, help="such as 0.5um; default: the file's")
    parser.add_argument(
        "--cell-size", type=options.length, help="the tile; default: the study's, or a voxel's edge"
    )
    parser.add_argument("--threshold", type=float, help="the least value that counts as biofilm")
    parser.add_argument("--channel", type=int, help="that of the biofilm, counted from 0")
    parser.add_argument("--substratum-channel", type=int, help="one that shows a rough surface")
    parser.add_argument("--study", type=Path, metavar="DIR", help="add this study's runs as rows")
    parser.add_argument("--out", "-o", type=Path, metavar="FILE", help="a CSV file")
