"""TIFF images, with the scale and the times that OME or ImageJ metadata gives them."""

import contextlib
import logging
import math
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from biofilm_core.core.schema import listed
from biofilm_core.core.tiles import Array
from biofilm_core.core.units import convert
from biofilm_core.lab.instruments.series import MOST_VOXELS as MOST_VOXELS
from biofilm_core.lab.instruments.series import Series, evenly_timed, in_micrometres, read_as

SUFFIXES = (".tif", ".tiff")
Scale = tuple[dict[str, float], tuple[float, ...]]


class Image(NamedTuple):
    values: Array
    axes: str
    sizes: Mapping[str, float]
    """In µm, for those of X, Y and Z that the file states."""


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    import tifffile

    # It only logs a file that was cut short or lacks planes, and then fills in zeros.
    problems: list[str] = []

    def keep(record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR or re.search("missing|zeroed", record.getMessage()):
            problems.append(record.getMessage())

    listener = logging.Handler(logging.WARNING)
    listener.emit = keep  # type: ignore[method-assign]
    logging.getLogger("tifffile").addHandler(listener)
    try:
        with read_as("a TIFF"), tifffile.TiffFile(path) as file:
            yield file
            if problems:
                raise ValueError(f"it is damaged or incomplete: {problems[0]}")
    finally:
        logging.getLogger("tifffile").removeHandler(listener)


def _ome_scale(pixels: dict[str, Any]) -> Scale:
    keys = {axis: f"PhysicalSize{axis}" for axis in "XYZ"}
    sizes = {axis: (pixels.get(key), pixels.get(f"{key}Unit", "µm")) for axis, key in keys.items()}
    starts: dict[int, float] = {}
    for plane in listed(pixels.get("Plane", [])):
        if "DeltaT" in plane and (seconds := convert(1, plane.get("DeltaTUnit", "s"), "s")):
            time, hours = plane["TheT"], float(plane["DeltaT"]) * seconds / 3600
            starts[time] = min(hours, starts.get(time, math.inf))
    if len(set(starts.values())) == pixels["SizeT"]:
        return in_micrometres(sizes), tuple(starts[time] for time in sorted(starts))
    interval = pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")
    return in_micrometres(sizes), evenly_timed(pixels["SizeT"], *interval)


def _imagej_scale(metadata: dict[str, Any], resolution: tuple[float, float]) -> Scale:
    def unit(key: str, usual: str) -> str:
        return re.sub(r"(?i)\\u(00B5|03BC)", "µ", str(metadata.get(key, usual)))

    x, y = (per_unit and 1 / per_unit for per_unit in resolution)
    common = unit("unit", "pixel")
    sizes: dict[str, tuple[Any, str]] = {"X": (x, common), "Y": (y, unit("yunit", common))}
    # ImageJ leaves out a spacing of 1, but also one that was never set.
    sizes["Z"] = metadata.get("spacing"), unit("zunit", common)
    interval = metadata.get("finterval"), unit("tunit", "s")
    return in_micrometres(sizes), evenly_timed(metadata.get("frames", 1), *interval)


def _scales(file: Any) -> list[Scale]:
    """One for each series."""
    import tifffile

    if file.series[0].kind == "ome":
        images = listed(tifffile.xml2dict(file.ome_metadata)["OME"]["Image"])
        if len(images) != len(file.series):
            raise ValueError("some of the images that it describes are not there")
        return [_ome_scale(image["Pixels"]) for image in images]
    return [_imagej_scale(file.imagej_metadata or {}, file.pages[0].resolution)] * len(file.series)


def _load_series(path: Path, index: int) -> Array:
    with opened(path) as file:
        return file.series[index].asarray()


def _load_pages(path: Path, indices: list[int]) -> Array:
    with opened(path) as file:
        first = file.pages[indices[0]]
        values = np.empty((len(indices), *first.shape), first.dtype)
        for plane, index in zip(values, indices, strict=True):
            plane[...] = file.pages[index].asarray()
        return values


def _separate_pages(file: Any) -> list[Any]:
    """The pages of a stack that was written one at a time, which no metadata ties together."""
    if file.series[0].kind != "generic" and any(len(series) > 1 for series in file.series):
        return []
    pages = [page for page in map(file.pages.get, range(len(file.pages))) if not page.is_reduced]
    if len({(page.shape, page.dtype) for page in pages}) > 1:
        raise ValueError("its pages differ in size or type")
    return pages if len(pages) > 1 else []


def tiff_series(path: Path) -> list[Series]:
    with opened(path) as file:
        scales = _scales(file)
        if pages := _separate_pages(file):
            load = partial(_load_pages, path, [page.index for page in pages])
            return [Series(f"I{pages[0].axes}", (len(pages), *pages[0].shape), load, scales[0][0])]
        return [
            Series(found.axes, found.shape, partial(_load_series, path, index), *scale, found.name)
            for index, (found, scale) in enumerate(zip(file.series, scales, strict=True))
        ]


def slice_series(path: Path) -> list[Series]:
    """As `tiff_series`, but a lone page stands for itself, even if its OME names other files."""
    import tifffile

    with opened(path) as file:
        page, alone = file.pages[0], len(file.pages) == 1
        if alone and file.ome_metadata:
            images = listed(tifffile.xml2dict(file.ome_metadata)["OME"].get("Image", []))
            sizes = _ome_scale(images[0]["Pixels"])[0] if images else {}
            return [Series(page.axes, page.shape, lambda: _load_pages(path, [0])[0], sizes)]
    return tiff_series(path)


def read_tiff(path: Path) -> Image:
    series, *others = tiff_series(path)
    if others:
        raise ValueError(f"holds {len(others) + 1} separate images; allowed: one")
    series.check_size()
    return Image(series.load(), series.axes, series.sizes)
