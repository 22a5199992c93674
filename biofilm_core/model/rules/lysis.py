"""Lysis: a cell vanishes, and those on its shortest ray to fluid move in."""

import math

import numpy as np

from biofilm_core.core.jit import boolean, int64, kernel
from biofilm_core.core.tiles import FLUID, Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.random import Stream, below, tile_counter, uniform
from biofilm_core.model.lattice import WALL, Grid, neighbour_offsets
from biofilm_core.model.rules.surface import Place, along, ball_of, climb, put, way_out
from biofilm_core.model.step import Rule, Step
from biofilm_core.spec.model import Model

DOOMED = WALL + 1
"""It moves with its cell, so that no death is lost or falls on another."""


@kernel
def _close(grid: Grid, gap: Place, source: Place, waiting: list[Place]) -> Place:
    code = int64(grid.tiles[source])
    put(grid, gap, code)
    if code == DOOMED:
        waiting.append(gap)
    return source


@kernel
def lyse(grid: Grid, offsets: Array, ball: Array, chance: float, key: int, order_key: int) -> int:
    tiles, waiting, lysed = grid.tiles, [(0, 0, 0)][:0], 0
    cells = bits.members(grid.cells)
    for i in range(len(cells)):
        z, y, x = int64(cells[i, 0]), int64(cells[i, 1]), int64(cells[i, 2])
        if uniform(key, tile_counter(z, y + grid.y0, x + grid.x0)) < chance:
            put(grid, (z, y, x), int64(DOOMED))
            waiting.append((z, y, x))
            j = below(order_key, 2 * i, len(waiting))
            waiting[-1], waiting[j] = waiting[j], waiting[-1]
    spare = np.empty((2, len(offsets)), np.int64)
    while waiting:
        gap = home = waiting.pop()
        if tiles[home] != DOOMED:
            continue
        draw = uniform(order_key, 2 * lysed + 1)
        stride, count, outwards = way_out(grid, offsets, ball, home, draw, spare)
        for n in range(1, count):
            gap = _close(grid, gap, along(grid, home, stride, n), waiting)
        put(grid, gap, int64(FLUID))
        bump = climb(grid, outwards, gap, boolean(True))
        if bump != gap:
            put(grid, _close(grid, gap, bump, waiting), int64(FLUID))
        lysed += 1
    return lysed


def lysis(model: Model) -> Rule | None:
    offsets, chance = neighbour_offsets(model.dimensions), -math.expm1(-model.rates.decay)

    ball = ball_of(model.dimensions)

    def apply(step: Step) -> None:
        keys = step.key(Stream.LYSIS), step.key(Stream.LYSIS_ORDER)
        step.counts["lysed"] += lyse(step.grid, offsets, ball, chance, *keys)

    return apply if chance else None
