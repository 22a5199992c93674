"""TIFF images, with the scale that OME or ImageJ metadata gives them."""

import logging
import math
from pathlib import Path
from typing import Any, NamedTuple

from biofilm_core.core.tiles import Array
from biofilm_core.core.units import convert

MOST_VOXELS = 1_000_000_000


class Image(NamedTuple):
    values: Array
    axes: str
    sizes: dict[str, float]
    """In µm, for those of X, Y and Z that the file states."""


def _sizes(file: Any) -> dict[str, float]:
    import tifffile

    stated = {}
    if file.ome_metadata:
        image = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
        pixels = (image[0] if isinstance(image, list) else image)["Pixels"]
        for axis in "XYZ":
            key = f"PhysicalSize{axis}"
            stated[axis] = pixels.get(key), pixels.get(f"{key}Unit", "µm")
    elif unit := (file.imagej_metadata or {}).get("unit"):
        unit, metadata = str(unit).replace("\\u00B5", "µ"), file.imagej_metadata
        for axis, per_unit in zip("XY", file.pages[0].resolution, strict=True):
            stated[axis] = per_unit and 1 / per_unit, unit
        # ImageJ leaves out a spacing of 1.
        stated["Z"] = metadata.get("spacing", 1), str(metadata.get("zunit", unit))
    sizes = {
        axis: size and convert(float(size), unit, "µm") for axis, (size, unit) in stated.items()
    }
    return {axis: float(f"{size:.6g}") for axis, size in sizes.items() if size and size > 0}


def read_tiff(path: Path) -> Image:
    import tifffile

    # It only logs a file that was cut short, and then returns a part of it.
    problems: list[logging.LogRecord] = []
    listener = logging.Handler(logging.ERROR)
    listener.emit = lambda record: problems.append(record)  # type: ignore[method-assign]
    logging.getLogger("tifffile").addHandler(listener)
    try:
        with tifffile.TiffFile(path) as file:
            series = file.series[0]
            if math.prod(series.shape) > MOST_VOXELS:
                raise ValueError(f"more than {MOST_VOXELS:,} values")
            if len(file.series) > 1:
                raise ValueError(f"it holds {len(file.series)} separate images; allowed: one")
            image = Image(series.asarray(), series.axes, _sizes(file))
        if problems:
            raise ValueError(f"it is damaged: {problems[0].getMessage()}")
    except Exception as error:  # Each codec and XML parser raises its own.
        raise ValueError(f"cannot be read as a TIFF: {error}") from None
    finally:
        logging.getLogger("tifffile").removeHandler(listener)
    return image
