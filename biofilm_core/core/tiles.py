"""Tile codes of the `[z, y, x]` lattice, and the array types that all layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FLUID = 0
SUBSTRATUM = 1
CELL = 2
PRODUCER = 3
INACTIVE = 4

Array = NDArray[Any]
Tiles = NDArray[np.uint8]
