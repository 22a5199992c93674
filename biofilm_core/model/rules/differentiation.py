"""Decay and EPS production: the paper's equation 6."""

import numpy as np

from biofilm_core.core.jit import inlined, int64
from biofilm_core.core.tiles import CELL, INACTIVE, PRODUCER, Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.random import Stream, tile_counter, uniform
from biofilm_core.model.lattice import Grid
from biofilm_core.model.step import Rule, Step
from biofilm_core.spec.model import Model


@inlined
def differentiate(grid: Grid, field: Array, threshold: float, rate: float, key: int) -> None:
    """Starved cells turn inactive; each other one produces with probability R / (1 + c)."""
    for z in range(1, grid.cells.shape[0]):
        for y in range(grid.cells.shape[1]):
            for w in range(grid.cells.shape[2]):
                word = int64(grid.cells[z, y, w] & ~grid.inactive[z, y, w])
                while word:
                    bit = bits.lowest(word)
                    word &= word - 1
                    x = w * bits.WORD + bit
                    c = np.float64(field[(z + y + x) & 1, z, y, x >> 1])
                    if c < threshold:
                        grid.tiles[z, y, x] = INACTIVE
                        grid.inactive[z, y, w] |= 1 << bit
                    else:
                        draw = uniform(key, tile_counter(z, y + grid.y0, x + grid.x0))
                        grid.tiles[z, y, x] = PRODUCER if draw * (1 + c) < rate else CELL


def differentiation(model: Model) -> Rule | None:
    threshold, rate = model.decay_threshold, model.eps.rate if model.eps.enabled else 0.0

    def apply(step: Step) -> None:
        differentiate(step.grid, step.limiting_nutrient(), threshold, rate, step.key(Stream.EPS))

    return apply if model.eps.enabled or threshold else None
