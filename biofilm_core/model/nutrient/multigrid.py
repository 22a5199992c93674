"""The robust solver: Newton's method with multigrid-preconditioned CG, in double precision.

It takes over where relaxation would need ever more sweeps or more digits: thick boundary
layers, weak uptake, deep films and tight tolerances. By default it also solves for oxygen.
"""

from typing import NamedTuple

import numpy as np

from biofilm_core.core.errors import SolverError
from biofilm_core.core.jit import inlined, kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import bits
from biofilm_core.model.lattice import Grid
from biofilm_core.model.nutrient.certificate import excess
from biofilm_core.spec.kinetics import Kinetics

MOST_NEWTON_STEPS = 200
MOST_CYCLES = 100
COARSEST = 8


class Level(NamedTuple):
    """A graph of n nodes. Vectors on it have one more item, always 0, for absent neighbours."""

    places: Array
    neighbours: Array
    weights: Array
    to_bulk: Array


@kernel
def _finest(grid: Grid, wet: Array, unknown: Array) -> Level:
    places = bits.members(unknown)
    size, faces = len(places), 6 if wet.shape[1] > 1 else 4
    node = np.empty(grid.tiles.shape, np.int32)
    for i in range(size):
        node[places[i, 0], places[i, 1], places[i, 2]] = i
    neighbours = np.empty((size, faces), np.uint32)
    weights, to_bulk = np.zeros((size, faces), np.float32), np.zeros(size)
    for i in range(size):
        for face in range(faces):
            step, axis = 2 * (face & 1) - 1, face >> 1
            z = places[i, 0] + step * (axis == 0)
            x = grid.x_of[places[i, 2] + step * (axis == 1)]
            y = grid.y_of[places[i, 1] + step * (axis == 2)]
            neighbours[i, face] = size
            if unknown[z, y, x >> 5] >> (x & 31) & 1:
                neighbours[i, face], weights[i, face] = node[z, y, x], 1
            elif wet[z, y, x >> 5] >> (x & 31) & 1:
                to_bulk[i] += 1
    return Level(places, neighbours, weights, to_bulk)


@kernel
def coarsened(fine: Level) -> tuple[Level, Array]:
    """Join boxes of two tiles a side. Returns the coarse level and each node's parent."""
    low = [fine.places[:, axis].min() for axis in range(3)]
    extent = [(fine.places[:, axis].max() - low[axis]) // 2 + 1 for axis in range(3)]
    node = np.zeros((extent[0], extent[1], extent[2]), np.int32)
    parent, places = np.empty(len(fine.places), np.uint32), np.empty_like(fine.places)
    size = 0
    for i in range(len(parent)):
        for axis in range(3):
            places[size, axis] = (fine.places[i, axis] - low[axis]) >> 1
        z, y, x = places[size, 0], places[size, 1], places[size, 2]
        if not node[z, y, x]:
            size += 1
            node[z, y, x] = size
        parent[i] = node[z, y, x] - 1
    faces = fine.neighbours.shape[1]
    neighbours = np.full((size, faces), size, np.uint32)
    weights, to_bulk = np.zeros((size, faces), np.float32), np.zeros(size)
    for i in range(len(parent)):
        # Coarse nodes lie twice as far apart, and about 1.6 times as far from the bulk.
        to_bulk[parent[i]] += 0.625 * fine.to_bulk[i]
        for face in range(faces):
            if fine.weights[i, face] and parent[fine.neighbours[i, face]] != parent[i]:
                neighbours[parent[i], face] = parent[fine.neighbours[i, face]]
                weights[parent[i], face] += 0.5 * fine.weights[i, face]
    return Level(places[:size].copy(), neighbours, weights, to_bulk), parent


@kernel
def _product(level: Level, sink: Array, vector: Array) -> Array:
    """(−Δ + sink) vector, with 0 in the bulk."""
    result = np.zeros(len(vector))
    for i in range(len(vector) - 1):
        flux = (level.to_bulk[i] + sink[i]) * vector[i]
        for face in range(level.neighbours.shape[1]):
            flux += level.weights[i, face] * (vector[i] - vector[level.neighbours[i, face]])
        result[i] = flux
    return result


@inlined
def _smooth(level: Level, inverse: Array, source: Array, guess: Array, backwards: bool) -> None:
    size = len(guess) - 1
    for turn in range(size):
        i = size - 1 - turn if backwards else turn
        inflow = source[i]
        for face in range(level.neighbours.shape[1] - 1, -1, -1):
            inflow += level.weights[i, face] * guess[level.neighbours[i, face]]
        guess[i] = inflow * inverse[i]


@inlined
def dot(a: Array, b: Array) -> float:
    """In a fixed order: BLAS sums differently on each CPU."""
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


class Hierarchy:
    def __init__(self, finest: Level) -> None:
        levels, parents = [finest], []
        while len(levels[-1].places) > COARSEST:
            coarse, parent = coarsened(levels[-1])
            levels.append(coarse)
            parents.append(parent)
        self._take(levels, parents)

    def _take(self, levels: list[Level], parents: list[Array]) -> None:
        self.levels, self.parents, self.cycles = levels, parents, 0
        self._conductances = [level.weights.sum(1, float) + level.to_bulk for level in self.levels]

    def linearise(self, sink: Array) -> None:
        self._sinks = [sink]
        for depth in range(len(self.parents)):
            self._sinks.append(self._restricted(depth, self._sinks[-1]))
        self._inverses = [
            1 / (conductance + sink[:-1])
            for conductance, sink in zip(self._conductances, self._sinks, strict=True)
        ]

    def apply(self, vector: Array) -> Array:
        return _product(self.levels[0], self._sinks[0], vector)

    def solve(self, source: Array, target: float) -> Array:
        """Conjugate gradients, until no residual exceeds `target`."""
        solution, direction, residual = np.zeros_like(source), np.zeros_like(source), source.copy()
        previous = 1.0
        for _ in range(MOST_CYCLES):
            if np.abs(residual).max() <= target:
                break
            self.cycles += 1
            correction = self._cycle(0, residual)
            current = dot(residual, correction)
            direction = correction + current / previous * direction
            response = self.apply(direction)
            length = current / dot(direction, response)
            solution += length * direction
            residual -= length * response
            previous = current
        return solution

    def _restricted(self, depth: int, vector: Array) -> Array:
        return np.bincount(self.parents[depth], vector[:-1], len(self.levels[depth + 1].places) + 1)

    def _cycle(self, depth: int, source: Array) -> Array:
        level, inverse, guess = self.levels[depth], self._inverses[depth], np.zeros_like(source)
        sweeps = 2 if depth < len(self.parents) else 8
        for _ in range(sweeps):
            _smooth(level, inverse, source, guess, False)
        if depth < len(self.parents):
            residual = source - _product(level, self._sinks[depth], guess)
            residual = self._restricted(depth, residual)
            coarse = self._cycle(depth + 1, residual)
            if len(residual) > 200:  # A W-cycle, which keeps the count flat as levels are added.
                residual -= _product(self.levels[depth + 1], self._sinks[depth + 1], coarse)
                coarse += self._cycle(depth + 1, residual)
            guess[:-1] += coarse[self.parents[depth]]
        for _ in range(sweeps):
            _smooth(level, inverse, source, guess, True)
        return guess


def solve_by_multigrid(
    field: Array,
    grid: Grid,
    wet: Array,
    unknown: Array,
    consuming: Array,
    kinetics: Kinetics,
    tolerance: float,
) -> tuple[int, float]:
    """Improve `field` until its error is proven small. Returns cycles and the barrier's peak."""
    concentration, k, alone = kinetics.bulk, kinetics.k, kinetics.alone
    finest = _finest(grid, wet, unknown)
    hierarchy = Hierarchy(finest)
    z, y, x = finest.places.T
    index = (z + y + x) & 1, z, y, x >> 1
    uptake = np.append(k * bits.unpacked(consuming)[z, y, x], 0)
    active = np.append(bits.unpacked(consuming & grid.cells)[z, y, x], 0).astype(float)
    supply, ones = np.append(concentration * finest.to_bulk, 0), np.append(np.ones(len(z)), 0)
    c, barrier = np.append(field[index], 0).astype(float), np.zeros_like(ones)
    # The other solute's error is this many times as large.
    gain = max(kinetics.ratio, 1.0)
    # Storing c in single precision spends a little of the tolerance.
    budget = tolerance - gain * concentration * 2.0**-24
    for _ in range(MOST_NEWTON_STEPS):
        if alone:
            sink, slope = uptake * c / (1 + c), uptake / ((1 + c) * (1 + c))
        else:
            # The proof needs the least slope within the allowed error.
            near = np.maximum(c - budget / gain, 0), c + budget / gain
            sink, slope = uptake * kinetics.rate(c), uptake * kinetics.least_slope(*near)
        residual = supply - _product(finest, np.zeros_like(c), c) - sink
        hierarchy.linearise(slope)
        push = hierarchy.apply(barrier)
        if np.abs(ones - push).max() > 0.75:
            barrier += hierarchy.solve(ones - push, 0.4)
            push = hierarchy.apply(barrier)
        size = np.abs(residual)
        over = np.inf
        if push[:-1].min() > 0:
            ratio, limiting = gain * (size[:-1] / push[:-1]).max(), kinetics.limiting(c)
            growth = dot(active, limiting / (1 + limiting))
            sums = dot(active, barrier), dot(size, ones)
            # With two solutes, growth is not uptake, so the residuals' sum does not bound it.
            over = excess(ratio, barrier.max(), *sums, growth, k if alone else 0.0, budget)
        if over <= 1:
            field[index] = c[:-1]
            return hierarchy.cycles, float(barrier.max())
        if not alone:
            hierarchy.linearise(uptake * kinetics.least_slope(c, c))
        step = hierarchy.solve(residual, size.max() * max(0.25 / over, 1e-3))
        # A product of two Monod terms is S-shaped, and full steps to 0 could go round in circles.
        c = np.clip(c + step, 0 if alone else 0.1 * c, concentration)
    raise SolverError(
        f"the nutrient field did not reach the tolerance {tolerance:g} in {MOST_NEWTON_STEPS} "
        f"Newton steps (k = {k:g}, concentration {concentration:g}, {len(z):,} unknowns)"
    )
