"""What an image file's header says, so that it can be refused before its pixels are loaded."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from biofilm_core.core.tiles import Array
from biofilm_core.core.units import convert

MOST_VOXELS = 1_000_000_000


class Series(NamedTuple):
    """One of the separate images in a file, such as a field of view."""

    axes: str
    """T, C, Z, Y and X; S for a pixel's colours, and Q or I for pages of no stated meaning."""
    shape: tuple[int, ...]
    load: Callable[[], Array]
    sizes: Mapping[str, float]
    """In µm, for those of X, Y and Z that the file states."""
    hours: tuple[float, ...] = ()
    """Of each time, if the file states them."""
    name: str = ""

    def check_size(self) -> None:
        if math.prod(self.shape) > MOST_VOXELS:
            shape = " × ".join(map(str, self.shape))
            raise ValueError(f"has {shape} values; allowed: up to {MOST_VOXELS:,}. Crop or bin it")


def in_micrometres(stated: Mapping[str, tuple[Any, Any]]) -> dict[str, float]:
    """From each axis's number and unit. One that is no length, such as a pixel, is left out."""
    sizes = {
        axis: size and convert(abs(float(size)), str(unit), "µm")
        for axis, (size, unit) in stated.items()
    }
    return {axis: float(f"{size:.6g}") for axis, size in sizes.items() if size and size < math.inf}


def evenly_timed(count: int, interval: Any, unit: Any) -> tuple[float, ...]:
    hours = interval and convert(float(interval), str(unit), "h")
    return tuple(hours * time for time in range(count)) if hours else ()


@contextlib.contextmanager
def read_as(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each library, codec and XML parser raises its own.
        raise ValueError(f"cannot be read as {kind}: {error}") from None
