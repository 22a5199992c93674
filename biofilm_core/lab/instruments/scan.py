"""A profilometer's file as a grid of heights, in the file's own units."""

import codecs
import re
from pathlib import Path

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.lab.instruments.heights.channels import Channel, choose_channel
from biofilm_core.lab.instruments.heights.image import image_scan, inspect_tiff
from biofilm_core.lab.instruments.heights.library import UnknownFormat, library_scan
from biofilm_core.lab.instruments.heights.positions import evened
from biofilm_core.lab.instruments.heights.samples import MOST_SAMPLES as MOST_SAMPLES
from biofilm_core.lab.instruments.heights.samples import Scan as Scan
from biofilm_core.lab.instruments.heights.samples import Selection, check_size
from biofilm_core.lab.instruments.heights.tables import array_scan, text_scan
from biofilm_core.lab.instruments.text_table import is_text
from biofilm_core.lab.instruments.tiff import SUFFIXES

HOLE_CODES = (-99999, -32768, -32767, -9999, -999, 9999, 65535, 99999)
"""Instruments write these for holes. They count as such where all other heights lie far off."""
# Instruments' formats that are text, and whose headers only the library understands.
_OWN_HEADER = re.compile(
    r"\A\ufeff?(a(ISO|BCR|NPL)-|fileType|WSxM|\\\*File list|Wyko ASCII)"
    r"|File Format *= *ASCII|x-pixels *[=:]|Unit Data *=|height conversion factor"
    r"|# *(Šířka|Breite|Anchura|Largeur|Larghezza|幅|폭|Largura|Ширина) *[:：]"
)


def _is_own_format(path: Path) -> bool:
    if not is_text(path):
        return path.suffix.lower() not in (".csv", ".tsv", ".txt")
    with path.open("rb") as file:
        start = file.read(4096)
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return bool(_OWN_HEADER.search(start.decode("utf-16" if wide else "utf-8", "replace")))


def _from_library(path: Path, channel: str, why: str, cure: str) -> Scan:
    try:
        return library_scan(path, channel)
    except UnknownFormat as problem:
        raise ValueError(f"{why}, and {problem}. {cure}") from None


def _from_array(path: Path, selection: Selection) -> Scan:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
        shape, kind = values.shape, values.dtype.kind
    except (ValueError, EOFError, AttributeError) as error:
        raise ValueError(f"is no .npy file of numbers: {error}") from None
    if np.squeeze(values).ndim > 2 or kind not in "iuf":
        raise ValueError(f"holds {values.dtype} in the shape {shape}; allowed: a profile or a map")
    check_size(shape)
    choose_channel([Channel("")], selection.channel)
    if values.ndim == 2 or selection.columns:
        return array_scan(values, selection)
    return Scan(np.squeeze(values), origin="array")


def _as_stored(path: Path, selection: Selection) -> Scan:
    suffix, channel = path.suffix.lower(), selection.channel
    if suffix == ".npy":
        return _from_array(path, selection)
    image = suffix in SUFFIXES
    if not image and not _is_own_format(path):
        return text_scan(path, selection)
    for role in selection.columns:
        raise ValueError(f"is no plain table, so roughness.{role}_column means nothing for it")
    if not image:
        return _from_library(path, channel, "is no plain table", "Or export it as X3P or CSV")
    why, noted = inspect_tiff(path)
    if why:
        return _from_library(path, channel, why, "Or export the heights themselves")
    return image_scan(path, channel, noted)


def _with_holes(values: Array) -> Array:
    heights = np.array(values, float, ndmin=2)
    heights[~(np.abs(heights) < 1e30)] = np.nan
    for code in HOLE_CODES:
        if (coded := heights == code).any():
            rest = heights[~coded & ~np.isnan(heights)]
            if rest.size and 0 < np.ptp(rest) < np.abs(rest - code).min() / 2:
                heights[coded] = np.nan
    return heights


def read_scan(path: Path, selection: Selection | None = None) -> Scan:
    scan = _as_stored(path, selection or Selection())
    check_size(scan.heights.shape)
    if scan.heights.shape[1:] == (1,):  # A column of pixels is a profile too.
        scan = scan._replace(heights=scan.heights.T, spacings=scan.spacings and scan.spacings[::-1])
    return evened(scan._replace(heights=_with_holes(scan.heights)))
