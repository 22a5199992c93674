"""What each reader is asked for, and what it hands back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from biofilm_core.core.tiles import Array

MOST_SAMPLES = 50_000_000


class Selection(NamedTuple):
    """The keys of `roughness` that say which of a file's numbers are meant."""

    channel: str = ""
    x_column: str = ""
    y_column: str = ""
    z_column: str = ""

    @property
    def columns(self) -> dict[str, str]:
        return {role: given for role, given in zip("xyz", self[1:], strict=True) if given}


class Scan(NamedTuple):
    heights: Array
    """`[y, x]`, with NaN in holes."""
    height_unit: float | None = None
    """In µm, if the file states it."""
    spacings: tuple[float, float] | None = None
    """Along y and x, if the file has them: in µm if `placed`, else in an unstated unit."""
    placed: bool = False
    notes: tuple[str, ...] = ()
    origin: str = ""
    """The format, and the channel or columns that were read."""
    position_unit: float | None = None
    """In µm, if the file has positions with a unit."""
    places: tuple[Array | None, Array | None] = (None, None)
    """Of unevenly spaced samples, along y and x. They count `spacings`, which are then means."""
    measured: Array | None = None
    """The heights at `places`, once `heights` has been interpolated from them."""
    headed: bool = False
    """Its header gave `spacings`."""

    @property
    def samples(self) -> Array:
        """The heights as the file has them."""
        return self.heights if self.measured is None else self.measured


def check_size(shape: Sequence[int]) -> None:
    if not 1 < math.prod(shape) <= MOST_SAMPLES:
        raise ValueError(
            f"holds {' × '.join(f'{size:,}' for size in shape) or 1} values; allowed: a profile "
            f"or a map of 2 to {MOST_SAMPLES:,} numbers"
        )
