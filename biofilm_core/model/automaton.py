"""The automaton: its state, and one time step."""

import math

import numpy as np

from biofilm_core.core.tiles import SUBSTRATUM, Array, Tiles
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.random import Stream, stream_key
from biofilm_core.model.engine.team import Team
from biofilm_core.model.lattice import Lattice, neighbour_offsets
from biofilm_core.model.nutrient.field import Nutrient
from biofilm_core.model.rules.adhesion import attach
from biofilm_core.model.rules.differentiation import differentiate
from biofilm_core.model.rules.division import divide, draw_mothers
from biofilm_core.model.rules.erosion import erode, erosion_rule
from biofilm_core.model.rules.sloughing import slough
from biofilm_core.model.substratum import inoculated, surface_heights
from biofilm_core.spec.model import Model
from biofilm_core.spec.records import State


class Automaton:
    """Between steps the nutrient field always belongs to the present cells."""

    def __init__(
        self, model: Model, random_key: int, state: State | None = None, threads: int = 1
    ) -> None:
        self.time = 0 if state is None else state.step
        self.model, self._team = model.after(self.time), Team(threads)
        """The values that hold now."""
        self._phases = dict(model.phases)
        self._run_key = int(np.uint64(random_key).view(np.int64))
        self._erosion = erosion_rule(self.model)
        self._offsets = neighbour_offsets(model.dimensions)
        heights = surface_heights(model, self._run_key)
        self.lattice = Lattice(
            inoculated(model, heights) if state is None else state.tiles,
            heights,
            dimensions=model.dimensions,
            periodic=model.periodic,
            reach=math.floor(max(phase.boundary_layer for phase in self._phases.values())),
            whole_floor=any(phase.adhesion.per_step for phase in self._phases.values()),
        )
        self.nutrient = Nutrient(self.model, self.lattice, self._team)
        self.cells = bits.count(self.lattice.grid.cells)
        if state is None:
            self.nutrient.solve()
        else:
            self.nutrient.load(state.nutrient, state.nutrient_origin)
            self.nutrient.find_region()
            self.nutrient.stiffness = state.stiffness

    def step(self) -> tuple[int, int, int, int]:
        """Advance by one step. Returns the cells born, attached, eroded and sloughed."""
        self.time += 1
        if self.model.reading.order == "erode_first":
            eroded, sloughed = self._detach()
            born = self._grow()
        else:
            born = self._grow()
            eroded, sloughed = self._detach()
        attached = 0
        if self.model.adhesion.per_step:
            attached = attach(self.lattice.grid, self.model.adhesion, self._key(Stream.ADHESION))
        self.lattice.follow()
        if phase := self._phases.get(self.time):
            self.model, self._erosion = phase, erosion_rule(phase)
            self.nutrient.change(phase)
        self.nutrient.solve()
        self.cells = bits.count(self.lattice.grid.cells)
        return born, attached, eroded, sloughed

    @property
    def cells_can_land(self) -> bool:
        """In any step to come."""
        later = (phase for start, phase in self._phases.items() if start > self.time)
        return any(phase.adhesion.per_step for phase in (self.model, *later))

    def _detach(self) -> tuple[int, int]:
        eroded = erode(self.lattice.grid, self._erosion, self._key(Stream.EROSION))
        return eroded, slough(self.lattice.grid, self.model.connectivity == "corners")

    def _grow(self) -> int:
        model, grid = self.model, self.lattice.grid
        field = self.nutrient.kinetics.limiting(self.nutrient.field)
        if model.eps.enabled or model.decay_threshold:
            rate = model.eps.rate if model.eps.enabled else 0.0
            differentiate(grid, field, model.decay_threshold, rate, self._key(Stream.EPS))
        key, order_key = self._key(Stream.DIVISION), self._key(Stream.DIVISION_ORDER)
        mothers = draw_mothers(
            grid, field, model.reading.division_scale, key, order_key, self._team
        )
        return divide(self.lattice, self._offsets, mothers, order_key)

    def _key(self, stream: Stream) -> int:
        return stream_key(self._run_key, self.time, int(stream))

    def tiles(self) -> Tiles:
        """The whole domain, high enough for substratum, cells and boundary layer."""
        top = max(self.lattice.bounds[0], int(self.lattice.heights.max()))
        return self.lattice.tiles(top + math.floor(self.model.boundary_layer) + 2)

    def concentrations(self, tiles: Tiles) -> Array:
        """The substrate's c on the tiles that `tiles()` gave; 0 in the substratum."""
        values = self.nutrient.kinetics.substrate(self.nutrient.box(tiles.shape, (0, 0)))
        values[tiles == SUBSTRATUM] = 0
        return values

    def state(self) -> State:
        return State(self.time, self.tiles(), *self.nutrient.known_part(), self.nutrient.stiffness)
