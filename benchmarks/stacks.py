"""Time and memory of reading a confocal stack of the usual size, and one of ten times that."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from benchmarks.measuring import BIOFILM, cpu_and_memory, show, study_file

SHAPES = (50, 512, 512), (125, 1024, 1024)
PIXEL = 0.5


def _write(path: Path, shape: tuple[int, int, int]) -> None:
    """Porous mounds on half of the floor, in noise that leaves speckle after a threshold."""
    random = np.random.default_rng(0)
    heights = ndimage.gaussian_filter(random.normal(size=shape[1:]), 12)
    heights *= 0.8 * shape[0] / heights.max()
    values = np.empty(shape, np.uint8)
    for z, plane in enumerate(values):
        film = (heights > z) & (random.random(shape[1:]) < 0.7)
        plane[:] = (30 + 130 * film + random.normal(0, 20, shape[1:])).clip(0, 255)
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 1}
    tifffile.imwrite(path, values, imagej=True, resolution=(1 / PIXEL,) * 2, metadata=metadata)


def _cost(folder: Path, *words: object) -> str:
    return cpu_and_memory(*BIOFILM, *words, cwd=folder)


def _rows(folder: Path) -> Iterator[list[str]]:
    _write(folder / "small.tif", (8, 64, 64))
    _cost(folder, "measure", "small.tif", "--threshold", 95)  # Compiles the kernels.
    for shape in SHAPES:
        _write(folder / "stack.tif", shape)
        colony = {"file": "stack.tif", "threshold": 95, "x": 0}
        model = {"reading": "calibrated", "dimensions": 3, "physical": {"cell_size": "2 um"}}
        model |= {"domain": {"length": 256, "width": 256}, "inoculum": colony, "steps": 1}
        measure = "measure", "stack.tif", "--threshold"
        yield [
            " × ".join(map(str, shape[::-1])),
            _cost(folder, *measure, 95, "--cell-size", "2um"),
            _cost(folder, *measure, "auto", "--cell-size", "2um"),
            _cost(folder, *measure, 95),
            _cost(folder, "plan", study_file(folder, "seeded", model=model, replicates=1)),
        ]


def main() -> None:
    header = "voxels", "2 µm tiles", "with `auto` and its picture", "0.5 µm tiles", "as an inoculum"
    with tempfile.TemporaryDirectory() as scratch:
        show(header, _rows(Path(scratch)))
