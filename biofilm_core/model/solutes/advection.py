"""A solute that the solved flow carries in: Pe·u·∇c = Δc − uptake.

It enters at its bulk value with the flow upstream, holds that value at the box's top, and leaves
with the flow downstream. Each face has Scharfetter and Gummel's weights, which keep c within its
bounds at any Péclet number.
"""

import numpy as np

from biofilm_core.core.errors import SolverError
from biofilm_core.core.jit import kernel
from biofilm_core.core.tiles import CELL, INACTIVE, SUBSTRATUM, Array, Tiles
from biofilm_core.model.flow.current import Current
from biofilm_core.model.flow.forces import moved
from biofilm_core.model.lattice import Lattice
from biofilm_core.model.nutrient.multigrid import COARSEST, Hierarchy, Level, coarsened, dot
from biofilm_core.model.solutes.newton import MOST_STEPS, Solute
from biofilm_core.model.solutes.substrate import Substrate
from biofilm_core.spec.model import Model

MOST_DIRECTIONS = 30
REDUCTION = 0.05


@kernel
def _finest(
    tiles: Tiles, places: Array, faces: Array, wraps_y: bool, peclet: float, in_film: float
) -> tuple[Level, Level]:
    """What diffusion brings to each tile from each side, and what the flow brings."""
    size, count = len(places), 6 if tiles.shape[1] > 1 else 4
    node = np.full(tiles.shape, size, np.uint32)
    for i in range(size):
        node[places[i, 0], places[i, 1], places[i, 2]] = i
    neighbours = np.full((size, count), size, np.uint32)
    spread, carried = np.zeros((size, count), np.float32), np.zeros((size, count), np.float32)
    from_top, entering = np.zeros(size), np.zeros(size)
    for i in range(size):
        z, y, x = places[i, 0], places[i, 1], places[i, 2]
        for face in range(count):
            up, axis = face & 1, (0, 2, 1)[face >> 1]
            dz, dy, dx, step = int(axis == 0), int(axis == 1), int(axis == 2), 2 * up - 1
            inflow = -step * peclet * faces[axis, z + up * dz, y + up * dy, x + up * dx]
            there = moved(
                tiles.shape, (wraps_y, False), z + step * dz, y + step * dy, x + step * dx
            )
            if there[0] < 0:
                from_top[i] += axis == 0
                entering[i] += max(inflow, 0.0) * (axis == 0 or (axis == 2 and not up))
            elif node[there] < size:
                cells = (tiles[z, y, x] >= CELL) + (tiles[there] >= CELL)
                resistance = 1 + cells * (1 / in_film - 1) / 2
                p = abs(inflow) * resistance
                share = 1 / (1 + p * (1 / 2 + p * (1 / 6 + p / 24)))  # About p/(exp p − 1).
                neighbours[i, face], carried[i, face] = node[there], max(inflow, 0.0)
                spread[i, face] = max(share, 1e-6) / resistance
    return Level(places, neighbours, spread, from_top), Level(places, neighbours, carried, entering)


class _Transport(Hierarchy):
    """It is not symmetric. A coarser level passes the same flow, but half the diffusion."""

    def __init__(self, spread: Level, carried: Level) -> None:
        levels, parents = [], []
        while True:
            weights, to_bulk = spread.weights + carried.weights, spread.to_bulk + carried.to_bulk
            levels.append(spread._replace(weights=weights, to_bulk=to_bulk))
            if len(spread.places) <= COARSEST:
                break
            (spread, parent), (carried, _) = coarsened(spread), coarsened(carried)
            carried = Level(*spread[:2], 2 * carried.weights, carried.to_bulk / 0.625)
            parents.append(parent)
        self._take(levels, parents)

    def solve(self, source: Array, target: float) -> Array:
        """Generalised conjugate residuals, until the residual's norm is that share of its first."""
        solution, residual, done = np.zeros_like(source), source.copy(), list[tuple[Array, Array]]()
        enough = target * target * dot(source, source)
        while dot(residual, residual) > enough and len(done) < MOST_DIRECTIONS:
            self.cycles += 1
            response = self.apply(direction := self._cycle(0, residual))
            for earlier, its_response in done:
                overlap = dot(response, its_response)
                direction, response = (
                    direction - overlap * earlier,
                    response - overlap * its_response,
                )
            if not (length := np.sqrt(dot(response, response))):
                break
            done.append((direction / length, response / length))
            along = dot(residual, done[-1][1])
            solution += along * done[-1][0]
            residual -= along * done[-1][1]
        self.stalled = len(done) == MOST_DIRECTIONS
        return solution


def carry(
    model: Model, lattice: Lattice, current: Current, solute: Solute, peclet: float, guess: Array
) -> tuple[Array, int]:
    """The field over the whole floor, from a guess at its lowest layers; and the cycles."""
    flow = current.stress(model).flow
    tiles = lattice.tiles(len(flow.solid))
    values = np.full(tiles.shape, solute.bulk, np.float32)
    if not (solute.bulk and solute.k):
        return values, 0
    values[: len(guess)], open_ = guess[: len(values)], tiles != SUBSTRATUM
    places = np.ascontiguousarray(np.argwhere(open_), np.int32)
    faces, in_film = flow.faces.astype(np.float32), model.rates.film_diffusivity
    transport = _Transport(*_finest(tiles, places, faces, model.periodic[0], peclet, in_film))
    codes, c = tiles[open_], np.append(values[open_], 0).astype(float)
    k = np.append(solute.k * ((codes >= CELL) & (solute.dead_consume | (codes != INACTIVE))), 0)
    bulk = np.append(np.full(len(codes), solute.bulk), 0)
    for _ in range(MOST_STEPS):
        inverse = 1 / (1 + solute.saturation * c)
        transport.linearise(slope := k * inverse * inverse)
        residual = transport.apply(bulk - c) - slope * (bulk - c) - k * c * inverse
        step = transport.solve(residual, REDUCTION)
        c = np.clip(c + step, 0, solute.bulk)
        small = dot(slope, np.abs(step)) <= solute.share * dot(k, c * inverse)
        if small and np.abs(step).max() <= solute.tolerance and not transport.stalled:
            values[open_] = c[:-1]
            return values, transport.cycles
    raise SolverError(
        f"an advected solute did not reach the tolerance {solute.tolerance:g} (Pe = {peclet:g}, "
        f"k = {solute.k:g}, {len(codes):,} unknowns)"
    )


class Advected(Substrate):
    def __init__(self, model: Model, lattice: Lattice, current: Current) -> None:
        super().__init__(model, lattice)
        self._current = current

    def solve(self) -> None:
        model, lattice = self._model, self._lattice
        guess = self.box((len(self._values), *lattice.heights.shape), (0, 0))
        values, self._solver.cycles = carry(
            model, lattice, self._current, self._solute, model.flow.advection, guess
        )
        self.load(values, (0, 0))
