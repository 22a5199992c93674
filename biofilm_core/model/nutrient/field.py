"""The nutrient on a lattice: Δc = 2F c/(1 + c) on consuming tiles, the paper's equation 11."""

import numpy as np

from biofilm_core.core.jit import inlined, kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.team import Team
from biofilm_core.model.lattice import Grid, Lattice, Origin, overlap
from biofilm_core.model.nutrient.blocks import list_blocks, refill
from biofilm_core.model.nutrient.layer import ball_slabs, find_unknowns
from biofilm_core.model.nutrient.multigrid import solve_by_multigrid
from biofilm_core.model.nutrient.relaxation import CHUNK, relax
from biofilm_core.model.nutrient.timed import diffuse
from biofilm_core.spec.kinetics import Kinetics
from biofilm_core.spec.model import Model


@inlined
def copy_box(field: Array, box: Array, y0: int, x0: int, into_field: bool) -> None:
    """Copy between the two colours and a plain box that starts at (0, y0, x0) of the window."""
    for z in range(min(box.shape[0], field.shape[1])):
        for y in range(max(y0, 0), min(y0 + box.shape[1], field.shape[2])):
            for x in range(max(x0, 0), min(x0 + box.shape[2], 2 * field.shape[3])):
                if into_field:
                    field[(z + y + x) & 1, z, y, x >> 1] = box[z, y - y0, x - x0]
                else:
                    box[z, y - y0, x - x0] = field[(z + y + x) & 1, z, y, x >> 1]


@kernel
def _prepare(grid: Grid, wet: Array, field: Array, faces: Array) -> None:
    """Count each wet tile's open faces, and put 0 on the other tiles."""
    layers, rows, columns = grid.tiles.shape
    open_ = np.zeros((3, rows + 2, columns + 2), np.uint8)  # Three layers, in rotation.
    for z in range(-1, layers):
        for y in range(rows if z + 1 < layers else 0):
            for x in range(columns):
                word = wet[z + 1, grid.y_of[y], grid.x_of[x] >> 5]
                open_[(z + 1) % 3, y + 1, x + 1] = word >> (grid.x_of[x] & 31) & 1
        under, here, over = open_[(z + 2) % 3], open_[z % 3], open_[(z + 1) % 3]
        for y in range(rows if z >= 0 else 0):
            for x in range(columns):
                count = under[y + 1, x + 1] + over[y + 1, x + 1] + here[y, x + 1]
                count += here[y + 2, x + 1] + here[y + 1, x] + here[y + 1, x + 2]
                faces[(z + y + x) & 1, z, y, x >> 1] = max(count, 1)
                if not here[y + 1, x + 1]:
                    field[(z + y + x) & 1, z, y, x >> 1] = 0


def _aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Float32 zeros that start on a cache line, so that a vector load touches one line."""
    size = int(np.prod(shape))
    raw = np.zeros(size + 16, np.float32)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + size].reshape(shape)


class Nutrient:
    """The field, kept from step to step as the next solve's first guess."""

    def __init__(
        self, model: Model, lattice: Lattice, team: Team, sealed: Array | None = None
    ) -> None:
        """`sealed` masks tiles of the domain that the substratum cuts off from all supply."""
        self._lattice, self._team, self._sealed = lattice, team, sealed
        self.sweeps = self.cycles = 0
        """The work of the last solve."""
        self._tune(model)
        self.load(np.empty((0, 0, 0), np.float32), (0, 0))

    def _tune(self, model: Model) -> None:
        self._model, self.kinetics = model, Kinetics.of(model)
        self._slabs = ball_slabs(model.boundary_layer, model.width - 1)
        self.stiffness = 0.7 * (model.boundary_layer + 1) * (model.boundary_layer + 1) + 1
        """The last barrier's peak. It tunes the next solve, so it is part of a run's state."""

    def change(self, model: Model) -> None:
        """Go on with other values, and with the old field as the first guess."""
        values, origin = self.known_part()
        self._tune(model)
        self.load(np.minimum(values, self.kinetics.bulk), origin)

    def load(self, values: Array, origin: Origin) -> None:
        """Start from `values`, a box at `origin`, and from the bulk's value elsewhere."""
        grid = self._grid = self._lattice.grid
        layers, rows, columns = grid.tiles.shape
        shape = 2, layers, rows, columns // 2
        self._barrier = _aligned_zeros(shape)
        self.field = _aligned_zeros(shape)
        self.field[...] = self.kinetics.bulk
        copy_box(self.field, values, origin[0] - grid.y0, origin[1] - grid.x0, True)
        self._wet = grid.inside & ~grid.solid
        if self._sealed is not None:
            mask = np.zeros(grid.tiles.shape, bool)
            np.copyto(*overlap(mask, self._lattice.origin, self._sealed, (0, 0)))
            self._wet &= ~bits.packed(mask)
        self._faces = np.empty(shape, np.uint8)
        _prepare(grid, self._wet, self.field, self._faces)
        self.unknown = self._wet

    def box(self, shape: tuple[int, ...], origin: Origin) -> Array:
        """c in a box of the domain. Beyond the window all of it reads as bulk."""
        values = np.full(shape, self.kinetics.bulk, np.float32)
        copy_box(self.field, values, origin[0] - self._grid.y0, origin[1] - self._grid.x0, False)
        return values

    def known_part(self) -> tuple[Array, Origin]:
        """The smallest box that holds all the last solve's unknowns, and its origin."""
        top, y_first, y_last, x_first, x_last = bits.bounds(self.unknown)
        if top < 0:
            return np.empty((0, 0, 0), np.float32), (0, 0)
        origin = y_first + self._grid.y0, x_first + self._grid.x0
        return self.box((top + 1, y_last - y_first + 1, x_last - x_first + 1), origin), origin

    def in_window(self) -> Array:
        """c in the layout that the rules read."""
        self.follow()
        return self.field

    def solve(self) -> None:
        """Bring the field up to date with the cells."""
        self.find_region()
        self.solve_region()

    def follow(self) -> None:
        """Move the field along if the lattice's window has moved."""
        if self._grid is not self._lattice.grid:
            del self._barrier, self._faces  # Keeps the peak of memory down.
            kept = self.known_part()
            del self.field
            self.load(*kept)

    def find_region(self) -> None:
        self.follow()
        before, layer_consumes = self.unknown, self._model.reading.uptake_region == "layer"
        self.unknown, self.consuming = find_unknowns(
            self._grid, self._wet, self._slabs, layer_consumes
        )
        refill(self.field, before, self.unknown, self.kinetics.bulk)

    def _diffuse(self, blocks: Array) -> None:
        self.sweeps, spare = self._model.euler_steps, self._barrier  # It proves no error bound.
        spare[...] = self.field
        dt = self._model.reading.relaxation_time / self.sweeps
        arguments = self._faces, blocks, self._grid.seams, self.kinetics.k, dt, self.sweeps
        self._team.run(blocks.shape[1], diffuse, self.field, spare, *arguments, self._team.board)

    def solve_region(self) -> None:
        grid, model = self._grid, self._model
        self.sweeps = self.cycles = 0
        blocks = list_blocks(grid, self.unknown, self.consuming)
        if not blocks.size:
            return
        if model.reading.relaxation_time:
            self._diffuse(blocks)
            return
        # Beyond this, single precision cannot show a residual small enough for the proof.
        precise_enough = self.stiffness * max(model.concentration, 0.5) < 6e5 * model.tolerance
        if precise_enough and self.kinetics.alone:
            proven, self.sweeps, self.stiffness = self._team.run(
                blocks.shape[1],
                relax,
                self.field,
                self._barrier,
                self._faces,
                blocks,
                grid.seams,
                self.kinetics.k,
                model.tolerance,
                self.stiffness,
                np.empty((-(-blocks.shape[1] // CHUNK), 6)),
                self._team.board,
            )
            if proven:
                return
            np.clip(np.nan_to_num(self.field, copy=False), 0, model.concentration, out=self.field)
        self.cycles, self.stiffness = solve_by_multigrid(
            self.field,
            grid,
            self._wet,
            self.unknown,
            self.consuming,
            self.kinetics,
            model.tolerance,
        )
