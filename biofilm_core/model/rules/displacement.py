"""Displacement: what the flow dislodges may land again downstream."""

import numpy as np

from biofilm_core.core.jit import inlined, int64, kernel
from biofilm_core.core.tiles import FLUID, Array
from biofilm_core.model.engine.random import Stream, tile_counter, uniform
from biofilm_core.model.flow.forces import moved
from biofilm_core.model.lattice import Grid
from biofilm_core.model.rules.sloughing import blocks_of
from biofilm_core.model.rules.surface import Place, Vector, put
from biofilm_core.model.step import Rule, Step
from biofilm_core.spec.model import Model

SKY = 1 << 20


@inlined
def _inside(grid: Grid, velocity: Array, z: int, y: int, x: int) -> Place:
    """Places here are the domain's. z is -1 beyond a closed side."""
    wraps = grid.seams[0, 0] >= 0, grid.seams[1, 0] >= 0
    return moved((SKY, velocity.shape[2], velocity.shape[3]), wraps, z, y, x)


@inlined
def _taken(grid: Grid, place: Place) -> bool:
    z, y, x = place
    return 0 <= z < len(grid.tiles) and grid.tiles[z, y - grid.y0, x - grid.x0] != FLUID


@inlined
def _touches(grid: Grid, velocity: Array, z: int, y: int, x: int) -> bool:
    for dz, dy, dx in ((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1)):
        if _taken(grid, _inside(grid, velocity, z + dz, y + dy, x + dx)):
            return True
    return False


@inlined
def _stream(grid: Grid, velocity: Array, place: Place, reach: int) -> Vector:
    """Summed over the tiles round a place: the flow was solved with that tile solid."""
    (z, y, x), top = place, velocity.shape[1] - 1
    w = v = u = 0.0
    for dz in range(-reach, reach + 1):
        for dy in range(-reach, reach + 1):
            for dx in range(-reach, reach + 1):
                c, b, a = _inside(grid, velocity, min(z + dz, top), y + dy, x + dx)
                if c >= 0:
                    w, v, u = (
                        w + velocity[0, c, b, a],
                        v + velocity[1, c, b, a],
                        u + velocity[2, c, b, a],
                    )
    return w, v, u


@inlined
def _stride(stream: Vector) -> Vector:
    most = max(abs(stream[0]), abs(stream[1]), abs(stream[2]))
    return (stream[0] / most, stream[1] / most, stream[2] / most) if most else stream


@inlined
def _round_about(grid: Grid, velocity: Array, place: Place, stride: Vector) -> Place:
    """The free neighbour that lies most along the flow; the place itself if none does."""
    best, found = 0.0, place
    for dz in range(-1, 2):
        for dy in range(-1, 2):
            for dx in range(-1, 2):
                there = _inside(grid, velocity, place[0] + dz, place[1] + dy, place[2] + dx)
                along = dz * stride[0] + dy * stride[1] + dx * stride[2]
                along *= abs(along) / max(dz * dz + dy * dy + dx * dx, 1)
                if along > best and there[0] >= 0 and not _taken(grid, there):
                    best, found = along, there
    return found


@inlined
def _landing(grid: Grid, velocity: Array, start: Place) -> Place:
    """The next surface tile along the flow; z is -1 if the cell leaves."""
    place, dz, dy, dx = start, 0.0, 0.0, 0.0
    for _ in range(2 * velocity.shape[3]):
        stride = _stride(_stream(grid, velocity, place, int64(0)))
        if stride == (0.0, 0.0, 0.0):
            stride = _stride(_stream(grid, velocity, place, int64(1)))
        dz, dy, dx = dz + stride[0], dy + stride[1], dx + stride[2]
        c, b, a = round(dz), round(dy), round(dx)
        there = _inside(grid, velocity, place[0] + c, place[1] + b, place[2] + a)
        dz, dy, dx = dz - c, dy - b, dx - a
        if there[0] < 0 and not 0 <= there[2] < velocity.shape[3]:
            break
        if there[0] < 0 or _taken(grid, there):
            there, dz, dy, dx = _round_about(grid, velocity, place, stride), 0.0, 0.0, 0.0
        if not _taken(grid, there) and _touches(grid, velocity, there[0], there[1], there[2]):
            return there
        if there == place:
            break
        place = there
    return -1, 0, 0


@kernel
def _land_cells(
    grid: Grid, velocity: Array, cells: Array, codes: Array, start: int, top: int
) -> tuple[int, int]:
    """From `start` until one lands above `top`. Returns the next one, and how many landed."""
    landed = 0
    for n in range(start, len(cells)):
        z, y, x = _landing(grid, velocity, (cells[n, 0], cells[n, 1], cells[n, 2]))
        if z >= 0:
            put(grid, (z, y - grid.y0, x - grid.x0), int64(codes[n]))
            landed += 1
        if z > top:
            return n + 1, landed
    return len(cells), landed


@kernel
def _carry_block(grid: Grid, velocity: Array, block: Array) -> bool:
    """Move it with the mean flow round it, a tile at a time. Returns whether it came to rest."""
    ahead, later = np.zeros(3), block.copy()
    for n in range(len(block)):
        if _taken(grid, (block[n, 0], block[n, 1], block[n, 2])):
            return False  # Another block has landed across its place.
    for _ in range(2 * velocity.shape[3]):
        w = v = u = 0.0
        for n in range(len(block)):
            c, b, a = _stream(grid, velocity, (block[n, 0], block[n, 1], block[n, 2]), int64(1))
            w, v, u = w + c, v + b, u + a
        stride = _stride((w, v, u))
        for axis in range(3):
            ahead[axis] += stride[axis]
            step = round(ahead[axis])
            ahead[axis] -= step
            touching = False
            for n in range(len(block) if step else 0):
                z, y, x = block[n, 0], block[n, 1], block[n, 2]
                z, y, x = z + step * (axis == 0), y + step * (axis == 1), x + step * (axis == 2)
                later[n, 0], later[n, 1], later[n, 2] = there = _inside(grid, velocity, z, y, x)
                if there[0] < 0 and axis == 2:
                    return False
                if there[0] < 0 or _taken(grid, there):  # It slides along a side.
                    step = 0
                    break
                touching |= _touches(grid, velocity, there[0], there[1], there[2])
            if step:
                for n in range(len(block)):
                    block[n, axis] = later[n, axis]
                if touching:
                    return True
    return False


@kernel
def _put_all(grid: Grid, cells: Array, codes: Array) -> None:
    for n in range(len(cells)):
        put(grid, (cells[n, 0], cells[n, 1] - grid.y0, cells[n, 2] - grid.x0), int64(codes[n]))


@kernel
def _drawn(cells: Array, chance: float, key: int) -> Array:
    drawn = np.empty(len(cells), np.bool_)
    for n in range(len(cells)):
        drawn[n] = uniform(key, tile_counter(cells[n, 0], cells[n, 1], cells[n, 2])) < chance
    return drawn


def _move_blocks(model: Model, step: Step, velocity: Array, before: Array) -> int:
    """Of those that have just sloughed, the ones that land are struck from the record."""
    loose, key = step.sloughed.pop().astype(np.int64), step.key(Stream.DISPLACEMENT)
    labels, stays = blocks_of(model, loose), np.zeros(len(loose), bool)
    firsts = np.unique(labels, return_index=True)[1]
    for label in np.flatnonzero(_drawn(loose[firsts], model.flow.displacement, key)):
        block = loose[own := labels == label]
        codes = before[*block.T]
        if _carry_block(step.grid, velocity, block):
            step.lattice.make_room(int(block[:, 0].max()))
            _put_all(step.grid, block, codes)
            stays |= own
    step.sloughed += [loose[~stays]] * (not stays.all())
    return int(stays.sum())


def with_displacement(model: Model, wear: Rule | None, slough: Rule) -> list[Rule | None]:
    def apply(step: Step) -> None:
        lattice, counts, events = step.lattice, step.counts, len(step.sloughed)
        step.current.update(model)
        before = lattice.tiles(lattice.bounds[0] + 1)
        if wear:
            wear(step)
        cells = np.ascontiguousarray(np.argwhere(before != lattice.tiles(len(before))))
        cells = cells[_drawn(cells, model.flow.displacement, step.key(Stream.DISPLACEMENT))]
        slough(step)
        velocity = step.current.stress(model).velocity.astype(np.float32, copy=False)
        if len(step.sloughed) > events:
            landed = _move_blocks(model, step, velocity, before)
            counts["sloughed"] -= landed
            counts["displaced"] += landed
        turn, codes = 0, before[*cells.T]
        while turn < len(cells):
            turn, landed = _land_cells(step.grid, velocity, cells, codes, turn, lattice.room[0])
            counts["eroded"] -= landed
            counts["displaced"] += landed
            lattice.follow()

    return [apply] if model.flow.displacement else [wear, slough]
