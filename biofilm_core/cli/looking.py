"""Subcommands that show or export one run."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from biofilm_core.cli import options
from biofilm_core.cli.options import Arguments, command
from biofilm_core.core.errors import InputError

if TYPE_CHECKING:
    from biofilm_core.spec.records import Record


def _prepare(
    args: Arguments, suffixes: tuple[str, ...]
) -> tuple["Record", Path, float | None, float | None]:
    """The run with the frames asked for, its file, and a tile's µm and a step's hours."""
    from biofilm_core.figures.movie import check_format
    from biofilm_core.spec.snapshots import Snapshots
    from biofilm_core.tools.frames import find_run, usual_interval, with_frames
    from biofilm_core.tools.origin import Origin

    file = find_run(args.name, args.results)
    out = args.out or Path(file.run.id + suffixes[0])
    check_format(out, suffixes)
    if "step" in args:
        args.step = file.last_step if args.step is None else args.step
        if not 0 <= args.step <= file.last_step:
            raise InputError(f"--step: got {args.step}; allowed: 0 to {file.last_step}")
        steps = {"at": args.step}
    elif args.every or len(file.snapshot_steps) == 1:
        steps = {"every": min(args.every or usual_interval(file.last_step), file.last_step)}
    else:
        steps = {"at": file.snapshot_steps}
    record = with_frames(file, Snapshots.parse(steps | {"nutrient": args.nutrient}), args.plugin)
    tile, hours = Origin.read(file, args.results).scales
    out.parent.mkdir(parents=True, exist_ok=True)
    return record, out, args.cell_size or tile, hours


def show(args: Arguments) -> None:
    """Draw one step of a run."""
    from biofilm_core.figures.movie import PICTURES, Screen

    record, out, tile, hours = _prepare(args, PICTURES)
    screen = Screen(record, tile, hours)
    screen.draw(args.step)
    screen.figure.savefig(out, dpi=200)
    print(out)


def movie(args: Arguments) -> None:
    """Animate a run."""
    from biofilm_core.figures.movie import MOVIES, Screen, write_movie

    record, out, tile, hours = _prepare(args, MOVIES)
    write_movie(Screen(record, tile, hours), out, args.fps)
    print(out)


def export(args: Arguments) -> None:
    """Write a run as a ParaView time series (.pvd) or as OME-TIFF (.ome.tif)."""
    from biofilm_core.store.dataset import to_dataset
    from biofilm_core.store.export import FORMATS, write_ome_tiff, write_paraview

    record, out, tile, hours = _prepare(args, FORMATS)
    write = write_paraview if out.suffix.lower() == ".pvd" else write_ome_tiff
    write(to_dataset(record), out, tile, hours)
    print(out)


def _add_run(parser: argparse.ArgumentParser, kinds: str, *, series: bool = True) -> None:
    parser.add_argument("name", metavar="RUN", help="a run's id, its start, or its file")
    options.add_results(parser)
    parser.add_argument("--out", "-o", type=Path, metavar="FILE", help=kinds)
    parser.add_argument("--nutrient", action="store_true", help="with the nutrient field")
    parser.add_argument(
        "--cell-size", type=options.length, help="such as 2um; default: that of the run's study"
    )
    parser.add_argument(
        "--plugin",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="execute this file of own rules, if the run must be replayed; may be repeated",
    )
    if series:
        usual = "default: the stored snapshots, or about 50 frames"
        parser.add_argument("--every", type=options.count, metavar="STEPS", help=usual)


def register(commands: Any) -> None:
    parser = command(commands, show)
    _add_run(parser, ".png, .pdf or .svg", series=False)
    parser.add_argument("--step", type=int, help="default: the last")

    parser = command(commands, movie)
    _add_run(parser, ".gif, .webp or, with ffmpeg, .mp4")
    parser.add_argument("--fps", type=options.count, default=10, help="frames a second")

    _add_run(command(commands, export), ".pvd or .ome.tif")
