"""Solve for the flow over any array of solid tiles."""

import math
from typing import NamedTuple

import numpy as np

from biofilm_core.core.errors import SolverError
from biofilm_core.core.jit import boolean, kernel
from biofilm_core.core.tiles import Array
from biofilm_core.model.engine import bits
from biofilm_core.model.engine.lanes import LANES, load, splat, store, total
from biofilm_core.model.flow.system import System

MOST_ITERATIONS = 5000
SINGLE = 1e-4
"""One pass in single precision can lower the error to this share."""


class Flow(NamedTuple):
    solid: Array
    """`[z, y, x]`: substratum, cells and closed pores."""
    faces: Array
    """`[axis, z, y, x]`, one longer each way: w, v and u on each tile's low faces."""
    pressure: Array
    periodic: tuple[bool, bool]
    iterations: int


def without_pores(solid: Array, periodic: tuple[bool, bool]) -> Array:
    """With the fluid that has no path across faces to the top layer made solid."""
    (nz, ny, nx), thick = solid.shape, int(solid.shape[1] > 1)
    fluid = np.zeros((nz + 1, ny + 2 * thick, -(-(nx + 2) // bits.WORD) * bits.WORD), bool)
    inside = np.s_[:nz, thick : thick + ny, 1 : nx + 1]
    fluid[inside] = ~solid
    fluid[0] = False
    seams = np.where(np.array(periodic)[:, None], [[1, ny], [1, nx]], -1)
    mask = bits.packed(fluid)
    reached = np.zeros_like(mask)
    reached[:nz] = np.bitwise_and.accumulate(mask[nz - 1 :: -1], 0)[::-1]
    bits.flood(reached, mask, seams, boolean(False))
    return ~bits.unpacked(reached)[inside]


@kernel
def _dot(a: Array, b: Array) -> float:
    """In a fixed order, and in double precision from block to block."""
    result = 0.0
    for block in range(0, a.size, 64 * LANES):
        sums = splat(0)
        for i in range(block, min(block + 64 * LANES, a.size), LANES):
            sums = sums + load(a, i) * load(b, i)
        result += total(sums)
    return result


@kernel
def _combine(into: Array, own: float, a: Array, of_a: float, b: Array, of_b: float) -> None:
    for i in range(0, into.size, LANES):
        mixed = splat(own) * load(into, i) + splat(of_a) * load(a, i)
        store(into, i, mixed + splat(of_b) * load(b, i))


def _minres(system: System, residual: Array, target: float) -> tuple[Array, int, float]:
    """Paige and Saunders' method. Returns the correction, its iterations and the first error."""
    x, z, product, older, w, w_older = (system.zeros(np.float32) for _ in range(6))
    system.precondition(residual, z)
    first = error = beta = math.sqrt(max(_dot(residual, z), 0))
    beta_older, cos, cos_older, sin, sin_older, count = 1.0, 1.0, 1.0, 0.0, 0.0, 0
    while abs(error) > max(target, SINGLE * first) and count < MOST_ITERATIONS:
        system.apply(z, product)
        alpha = _dot(product, z) / (beta * beta)
        _combine(older, -beta / beta_older, product, 1 / beta, residual, -alpha / beta)
        residual, older = older, residual
        system.precondition(residual, product)
        beta_next = math.sqrt(max(_dot(residual, product), 0))
        diagonal = cos * alpha - cos_older * sin * beta
        length = math.hypot(diagonal, beta_next)
        near, far = sin * alpha + cos_older * cos * beta, sin_older * beta
        _combine(w_older, -far / length, z, 1 / (beta * length), w, -near / length)
        w, w_older, z, product = w_older, w, product, z
        cos_older, sin_older, cos, sin = cos, sin, diagonal / length, beta_next / length
        _combine(x, 1.0, w, cos * error, w, 0.0)
        error, beta_older, beta, count = -sin * error, beta, beta_next, count + 1
    return x, count, first


def _first_guess(system: System, solid: Array, dtype: type) -> Array:
    """Plain shear over the highest layer that is partly solid."""
    guess, nz = system.zeros(dtype), len(solid)
    plane = np.flatnonzero(solid.mean((1, 2)) > 0.1)[-1] + 0.5
    system.box(guess[-2])[:nz] = np.maximum(np.arange(nz) - plane, 0)[:, None, None]
    system.mask(guess)
    return guess


def solve(occupied: Array, periodic: tuple[bool, bool], tolerance: float, layers: int = 0) -> Flow:
    """The flow over a `[z, y, x]` mask, in at least `layers` layers. It depends on nothing else.

    It stops when the residual's norm in the preconditioner, which estimates the error of stress in
    the mean square over the floor, is below `tolerance`.
    """
    periodic = periodic[0] and occupied.shape[1] > 1, periodic[1]  # 2D has no ghosts in y.
    top = int(np.flatnonzero(occupied.any((1, 2)))[-1])
    solid = np.pad(occupied[: top + 1], ((0, max(2, layers - top - 1)), (0, 0), (0, 0)))
    solid = without_pores(solid, periodic)
    system, (nz, ny, nx) = System(solid, periodic), solid.shape
    target, iterations = tolerance * math.sqrt(ny * nx), 0
    state = _first_guess(system, solid, np.float32 if tolerance >= 10 * SINGLE else np.float64)
    while True:
        force = np.zeros_like(state)
        system.apply(state, force)
        correction, count, first = _minres(system, (system.drive() - force).astype("f4"), target)
        state += correction
        if (iterations := iterations + count) >= MOST_ITERATIONS or math.isnan(first):
            raise SolverError(
                f"the flow did not reach the tolerance {tolerance:g} in {MOST_ITERATIONS:,} "
                f"iterations ({solid.size:,} tiles)"
            )
        if SINGLE * first <= target:
            break
    faces = np.zeros((3, nz + 1, ny + 1, nx + 1), state.dtype)
    for row, axis in zip(state, system.axes, strict=False):
        faces[axis, :, :ny, : system.shape[2]] = system.box(row)
    if periodic[0]:
        faces[:, :, ny] = faces[:, :, 0]
    if periodic[1]:
        faces[..., nx] = faces[..., 0]
    return Flow(solid, faces, system.box(state[-1])[:nz, :, :nx].copy(), periodic, iterations)
