"""The equations of one surface, and what preconditions them."""

import numpy as np

from biofilm_core.core.jit import kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import levels
from biofilm_core.model.engine.cycle import coarsen, cycle, linearise
from biofilm_core.model.engine.levels import (
    GUESS,
    PLANE,
    ROW,
    SOURCE,
    START,
    STOP,
    TO_BULK,
    UNKNOWN,
    UP,
    wrap,
)
from biofilm_core.model.flow.far_field import FarField

ABSENT = 3
"""Besides 0, 1 and 2, the number of solid tiles at a face."""
ROWS = levels.SPARE + 1


@kernel
def _stokes(works: Array, level: Array, strides: Array, vector: Array, result: Array) -> None:
    """The net force against each velocity, and the inflow to each tile."""
    first, stop, count = level[START], level[STOP], len(strides)
    for part in range(count + 1):
        wrap(vector[part], level)
    p, inflow = vector[count], result[count, first:stop]
    inflow[:] = 0
    for part in range(count):
        q, out, work, own = vector[part], result[part, first:stop], works[part], strides[part]
        here, ahead = q[first:stop], q[first + own : stop + own]
        wall, high, low = work[TO_BULK, first:stop], p[first:stop], p[first - own : stop - own]
        for i in range(len(out)):
            out[i] = wall[i] * here[i] + high[i] - low[i]
        for i in range(len(out)):
            inflow[i] += here[i] - ahead[i]
        for n in range(count):
            stride, faces = strides[n], work[UP + (n if count == 3 else 2 * n)]
            after, before = q[first + stride : stop + stride], q[first - stride : stop - stride]
            onward, back = faces[first:stop], faces[first - stride : stop - stride]
            for i in range(len(out)):
                out[i] += onward[i] * (here[i] - after[i]) + back[i] * (here[i] - before[i])
    for part in range(count + 1):
        out, unknown = result[part, first:stop], works[part, UNKNOWN, first:stop]
        for i in range(len(out)):
            out[i] *= unknown[i]


@kernel
def _precondition(works: Array, table: Array, residual: Array, result: Array) -> None:
    first, stop = table[0, START], table[0, STOP]
    for part in range(len(works)):
        given, out, work = residual[part, first:stop], result[part, first:stop], works[part]
        source, guess = work[SOURCE, first:stop], work[GUESS, first:stop]
        for i in range(len(out)):
            source[i] = given[i]
        cycle(work, table)
        own = np.float32(part == len(works) - 1)
        for i in range(len(out)):
            out[i] = guess[i] + own * given[i]


def _shifted(values: Array, axis: int, step: int, wraps: bool, beyond: int) -> Array:
    """Each place's neighbour along an axis."""
    moved = np.roll(values, -step, axis)
    if not wraps:
        np.moveaxis(moved, axis, 0)[-1 if step > 0 else 0] = beyond
    return moved


class System:
    """A vector has a row for each velocity, in the order z, y, x, and one for the pressure."""

    def __init__(self, solid: Array, periodic: tuple[bool, bool]) -> None:
        """`solid` has no closed pore, and none in its top layer."""
        nz, ny, nx = self.tiles = solid.shape
        self.axes, self._wraps = ([0, 1, 2] if ny > 1 else [0, 2]), (False, *periodic)
        self.shape = nz + 1, ny, nx + (not periodic[1])
        self._table = table = levels.table_for(self.shape, periodic)
        self._size = int(table[0, STOP] + table[0, PLANE])
        self._strides = np.array([table[0, PLANE], table[0, ROW], 1])[self.axes]
        self._works = np.zeros((len(self.axes) + 1, ROWS, levels.length_of(table)), np.float32)
        self._shares = self.zeros(np.float32)
        for part, axis in enumerate(self.axes):
            self._lay_out_velocity(part, axis, solid.view(np.uint8))
        self._lay_out_pressure(solid)
        places = np.zeros((3, ny + 1, nx + 1), np.int64)
        for part, axis in enumerate(self.axes):
            first = part * self._size + levels.at(table[0], nz - (axis > 0), 0)
            places[axis] = first + np.add.outer(
                np.arange(ny + 1) * table[0, ROW], np.arange(nx + 1)
            )
        self._far = FarField((ny, nx), periodic, places)

    def zeros(self, dtype: type) -> Array:
        return np.zeros((len(self._works), self._size), dtype)

    def box(self, row: Array) -> Array:
        """A view of a vector's row as `[z, y, x]`."""
        (nz, ny, nx), thick = self.shape, int(self.shape[1] > 1)
        padded = row[: self._size].reshape(nz + 2, ny + 2 * thick, -1)
        return padded[1:-1, thick : thick + ny, 1 : nx + 1]

    def _lay_out_velocity(self, part: int, axis: int, solid: Array) -> None:
        (nz, _, nx), work = solid.shape, self._works[part]
        walls = np.full(self.shape, ABSENT, np.uint8)
        walls[:nz, :, :nx] = solid + _shifted(solid, axis, -1, self._wraps[axis], 1)
        share = self.box(self._shares[part])
        share[...] = 1
        if axis == 0:
            walls[nz, :, :nx] = 0
        elif axis == 2 and not self._wraps[2]:
            walls[:nz, :, [0, nx]] = 2 * solid[:, :, [0, nx - 1]]
            share[:, :, [0, nx]] = 0.5
        unknown, to_wall = walls == 0, self.box(work[TO_BULK])
        share *= unknown
        self.box(work[UNKNOWN])[...] = unknown
        for other in self.axes:
            for step in (1, -1):
                beyond = 1 if axis == other == 1 else ABSENT
                beside = _shifted(walls, other, step, self._wraps[other], beyond)
                weight = unknown if other == axis else share
                # A wall beside a face is half a tile off, even where it ends at a corner. Taking a
                # corner as a whole tile off, as is usual, makes the error several times as large.
                to_wall += (
                    weight * ((beside == 1) | (beside == 2)) * np.float32(1 + (other != axis))
                )
                if step > 0:
                    self.box(work[UP + other])[...] = weight * (beside == 0)
        if axis != 2 and not self._wraps[2]:  # The flow crosses an end squarely.
            for end in (0, nx - 1):
                to_wall[:, :, end] += 2 * unknown[:, :, end]
        coarsen(work, self._table)
        linearise(work, self._table)

    def _lay_out_pressure(self, solid: Array) -> None:
        """In a narrow gap the flow obeys Darcy's law, and a unit force gives its permeability."""
        (nz, _, nx), work = solid.shape, self._works[-1]
        self.box(work[UNKNOWN])[:nz, :, :nx] = ~solid
        unknown, to_bulk = self.box(work[UNKNOWN]), self.box(work[TO_BULK])
        for own, axis in zip(self._works, self.axes, strict=False):
            own[SOURCE, : self._size] = own[UNKNOWN, : self._size]
            cycle(own, self._table)
            low = np.maximum(self.box(own[GUESS]), 0.1) * self.box(own[UNKNOWN])
            high, wraps = _shifted(low, axis, 1, self._wraps[axis], 0), self._wraps[axis]
            joined = unknown * _shifted(unknown, axis, 1, wraps, 0)
            self.box(work[UP + axis])[...] = high * joined
            to_bulk += high * (unknown - joined)
            if axis == 2 and not wraps:
                to_bulk[:, :, 0] += low[:, :, 0]
        coarsen(work, self._table)
        linearise(work, self._table)

    def drive(self) -> Array:
        """The far field's shear on the top layer."""
        force, top = self.zeros(np.float32), self.tiles[0] - 1
        self.box(force[-2])[top] = self.box(self._shares[-2])[top]
        return force

    def mask(self, vector: Array) -> None:
        vector *= self._works[:, UNKNOWN, : self._size]

    def apply(self, vector: Array, result: Array) -> None:
        _stokes(self._works, self._table[0], self._strides, vector, result)
        self._far.add(vector.reshape(-1), result.reshape(-1), self._shares.reshape(-1))

    def precondition(self, residual: Array, result: Array) -> None:
        _precondition(self._works, self._table, residual, result)
