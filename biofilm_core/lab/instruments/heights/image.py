"""A TIFF whose pixels are heights, as against an instrument's file with a picture in front."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from biofilm_core.lab.instruments.heights.channels import Channel, choose_channel
from biofilm_core.lab.instruments.heights.headings import length_unit
from biofilm_core.lab.instruments.heights.samples import MOST_SAMPLES, Scan, check_size
from biofilm_core.lab.instruments.tiff import opened, read_tiff

# Where Park's and JPK's files keep what the picture lacks.
_INSTRUMENTS_TAGS = frozenset([*range(50432, 50436), *range(0x8000, 0x80A0)])
_GREY = (0, 1)
_STRAIGHT, _UNCALIBRATED = 0, 20
"""ImageJ's numbers for the function that turns pixels into values."""


def _is_instruments(page: Any) -> bool:
    return any(tag.code in _INSTRUMENTS_TAGS for tag in page.tags)


def has_instruments_data(path: Path) -> bool:
    with opened(path) as file:
        return _is_instruments(file.pages[0])


def _why_no_heights(file: Any) -> str:
    page = file.pages[0]
    # ImageJ keeps the values of an image that it shows in false colours.
    if page.photometric not in _GREY and not (file.is_imagej and page.samplesperpixel == 1):
        return "is a colour picture, such as a preview"
    if _is_instruments(page):
        return "has an instrument's own data behind its picture"
    bulky = (
        t.code >= 0x8000 and t.name.isdigit() and t.valuebytecount >= page.size for t in page.tags
    )
    if page.is_reduced or (page.bitspersample <= 8 and any(bulky)):
        return "starts with a preview picture"
    return ""


def inspect_tiff(path: Path) -> tuple[str, dict[str, Any]]:
    """Why its pixels are no heights, if so, and what its tags say of them. No pixel is loaded."""
    why = ""
    try:
        with opened(path) as file:
            if why := _why_no_heights(file):
                return why, {}
            shape, noted = file.series[0].shape, dict(file.imagej_metadata or {})
            page = file.pages[0]
            noted["turned"] = page.tags.valueof("Orientation", 1) != 1
            if "GDAL_NODATA" in page.tags:
                noted["hole"] = page.nodata
    except ValueError:
        if why:  # Instruments bend the format, so their own reader has the last word.
            return why, {}
        raise
    if math.prod(shape) > MOST_SAMPLES:
        check_size(shape)
    return "", noted


def image_scan(path: Path, channel: str, noted: dict[str, Any]) -> Scan:
    image = read_tiff(path)
    pages = image.values.reshape(-1, *image.values.shape[-2:])
    if not image.axes.endswith("YX") or pages.dtype.kind not in "iuf":
        raise ValueError(f"holds {pages.dtype} over {image.axes}; allowed: an image of numbers")
    if len(pages) > 1 and not channel:
        raise ValueError(
            f"holds {len(pages)} images; if one is a height map, give roughness.channel, from 0"
        )
    heights = pages[choose_channel([Channel("")] * len(pages), channel)[0]]
    notes = ("has only 8 bits a pixel; are these heights, and not a picture's shades?",)
    notes *= heights.itemsize == 1
    if "hole" in noted:
        heights = np.where(heights == noted["hole"], np.nan, heights)
    if noted.get("turned"):
        notes += ("its pixels were read as stored, and not turned or mirrored as it asks.",)
    unit, stated = None, length_unit(str(noted.get("vunit", "")).replace("\\u00B5", "µ"))
    if (curve := noted.get("cf", _UNCALIBRATED)) == _UNCALIBRATED:
        unit = stated
    elif curve != _STRAIGHT:
        raise ValueError("has ImageJ's calibration by a curve; convert it to 32 bits to apply that")
    elif stated and (slope := float(noted.get("c1", 1))):
        heights, unit = heights * slope, stated
    sizes = image.sizes
    spacings = (sizes["Y"], sizes["X"]) if {"X", "Y"} <= sizes.keys() else None
    return Scan(heights, unit, spacings, bool(spacings), notes, "TIFF")
