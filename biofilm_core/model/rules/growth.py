"""Growth as a rate: a tile divides with probability exp(μ·M·Δt) − 1."""

import math
from collections.abc import Callable

import numpy as np

from biofilm_core.core.jit import boolean, inlined, int64, kernel
from biofilm_core.core.tiles import CELL, FLUID, SUBSTRATUM, Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.random import Stream, tile_counter, uniform
from biofilm_core.model.lattice import WALL, Grid, Room, neighbour_offsets
from biofilm_core.model.rules.division import division_of, shuffled
from biofilm_core.model.rules.surface import Place, Vector, along, ball_of, climb, put, way_out
from biofilm_core.model.step import Rule, Step
from biofilm_core.spec.model import Model


@kernel
def _drawn(
    grid: Grid, field: Array, y0: int, x0: int, other: tuple[float, float], rate: float, key: int
) -> Array:
    """`field` starts at (0, y0, x0) of the domain. `other` gives the second solute, if any."""
    drawn, most, (rest, ratio) = np.zeros_like(grid.cells), math.expm1(rate), other
    for z in range(1, drawn.shape[0]):
        for y in range(drawn.shape[1]):
            for w in range(drawn.shape[2]):
                word = int64(grid.cells[z, y, w] & ~grid.inactive[z, y, w])
                while word:
                    bit = bits.lowest(word)
                    word &= word - 1
                    row, column = y + grid.y0, w * bits.WORD + bit + grid.x0
                    draw = uniform(key, tile_counter(z, row, column))
                    if draw < most and grid.tiles[z, y, column - grid.x0] == CELL:
                        c = np.float64(field[z, row - y0, column - x0])
                        monod = c / (1 + c) * (1 - 1 / (1 + rest + ratio * c))
                        drawn[z, y, w] |= int64(draw < math.expm1(rate * monod)) << bit
    return drawn


@inlined
def _straightened(
    grid: Grid, start: Place, stride: Vector, count: int, outwards: Vector
) -> tuple[Vector, int]:
    """The ray along the normal, if that is no longer. The lattice's own make a colony an octagon.

    Lysis does without it: there it would deepen every pit in the surface.
    """
    c, b, a = outwards
    length = count * math.sqrt(stride[0] ** 2 + stride[1] ** 2 + stride[2] ** 2)
    most = max(abs(c), abs(b), abs(a))
    slanted = c / most, b / most, a / most
    for other in range(1, int(length * most + 0.5) + 1 if count > 2 else 0):
        code = grid.tiles[along(grid, start, slanted, other)]
        if code == FLUID:
            return slanted, other
        if code in (SUBSTRATUM, WALL):
            break
    return stride, count


@kernel
def _push(
    grid: Grid, offsets: Array, ball: Array, room: Room, mothers: Array, start: int, key: int
) -> int:
    """Let the mothers act from `start`, until the film leaves its `room`. Returns the next one."""
    spare = np.empty((2, len(offsets)), np.int64)
    for turn in range(start, len(mothers)):
        home = int64(mothers[turn, 0]), mothers[turn, 1] - grid.y0, mothers[turn, 2] - grid.x0
        draw, carried = uniform(key, 2 * turn + 1), int64(CELL)
        stride, count, outwards = way_out(grid, offsets, ball, home, draw, spare)
        stride, count = _straightened(grid, home, stride, count, outwards)
        for n in range(1, count):
            carried = put(grid, along(grid, home, stride, n), carried)
        z, y, x = climb(grid, outwards, along(grid, home, stride, count), boolean(False))
        put(grid, (z, y, x), carried)
        if z > room[0] or not (
            room[1] <= y + grid.y0 <= room[2] and room[3] <= x + grid.x0 <= room[4]
        ):
            return turn + 1
    return len(mothers)


def growth_of(model: Model, draw: Callable[[Step], Array]) -> Rule:
    """`draw` gives the set of tiles that divide."""
    if not model.reading.rates or model.reading.shove_distance != "euclidean":
        return division_of(model, draw)
    offsets, ball = neighbour_offsets(model.dimensions), ball_of(model.dimensions)

    def apply(step: Step) -> None:
        lattice, key, turn = step.lattice, step.key(Stream.DIVISION_ORDER), 0
        mothers = shuffled(step.grid, draw(step), key)
        while turn < len(mothers):
            turn = _push(lattice.grid, offsets, ball, lattice.room, mothers, turn, key)
            lattice.follow()
        step.counts["born"] += len(mothers)

    return apply


def chances(model: Model, step: Step) -> Array:
    """Of dividing, in the layout that users' rules read."""
    monod = step.nutrient.kinetics.rate(step.nutrient.in_window().astype(float))
    return np.expm1(model.rates.growth * monod)


def growth(model: Model) -> Rule | None:
    def draw(step: Step) -> Array:
        kinetics, (field, origin) = step.nutrient.kinetics, step.nutrient.known_part()
        other = (math.inf, 0.0) if kinetics.alone else (float(kinetics.rest), float(kinetics.ratio))
        key = step.key(Stream.DIVISION)
        return _drawn(step.grid, field, *origin, other, model.rates.growth, key)

    return growth_of(model, draw) if model.rates.growth else None
