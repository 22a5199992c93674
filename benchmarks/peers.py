"""Newton's method on library solvers, written as a competent user would.

Each is given the unknown tiles, assembles its own matrix, starts from the same guess as ours and
stops at the loosest setting that still meets the error bound on that lattice. That setting is
found beforehand against the exact answer, which flatters the peers: ours proves its own bound.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import cg, splu

from biofilm_core.core.tiles import Array

TOLERANCE = 1e-3


@dataclass
class Problem:
    wet: Array
    unknown: Array
    consuming: Array
    guess: Array
    concentration: float
    k: float


def assemble(problem: Problem) -> tuple[sparse.csr_array, Array, Array]:
    """−Δ on the unknowns in CSR form, the places of its diagonal, and the bulk's inflow."""
    number = np.full(np.add(problem.wet.shape, 2), -2, np.int32)
    inner = number[1:-1, 1:-1, 1:-1]
    inner[problem.wet] = -1
    size = np.count_nonzero(problem.unknown)
    inner[problem.unknown] = np.arange(size, dtype=np.int32)
    _, rows, columns = number.shape
    steps = [1, rows * columns] if rows == 3 else [1, columns, rows * columns]
    offsets = np.array([*(-step for step in reversed(steps)), 0, *steps])
    stencil = number.ravel()[np.flatnonzero(number >= 0)[:, None] + offsets]
    present = stencil >= 0
    starts = np.concatenate([[0], np.cumsum(present.sum(1))]).astype(np.int32)
    diagonal = starts[:-1] + present[:, : len(steps)].sum(1)
    data = np.full(starts[-1], -1.0)
    data[diagonal] = (stencil >= -1).sum(1) - 1
    matrix = sparse.csr_array((data, stencil[present], starts), (size, size))
    return matrix, diagonal, problem.concentration * (stencil == -1).sum(1)


def _jacobi_cg(rtol: float) -> Callable[[sparse.csr_array, Array], Array]:
    def solve(matrix: sparse.csr_array, residual: Array) -> Array:
        return cg(matrix, residual, rtol=rtol, M=sparse.diags_array(1 / matrix.diagonal()))[0]

    return solve


def _superlu(reuse: bool) -> Callable[[sparse.csr_array, Array], Array]:
    factors = []

    def solve(matrix: sparse.csr_array, residual: Array) -> Array:
        if not (reuse and factors):
            options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            factors.append(splu(matrix.T, permc_spec="MMD_AT_PLUS_A", **options))
        return factors[-1].solve(residual)

    return solve


def _amg(rtol: float) -> Callable[[sparse.csr_array, Array], Array]:
    hierarchy = []

    def solve(matrix: sparse.csr_array, residual: Array) -> Array:
        if not hierarchy:
            hierarchy.append(pyamg.ruge_stuben_solver(matrix.copy()).aspreconditioner())
        return cg(matrix, residual, rtol=rtol, M=hierarchy[0])[0]

    return solve


PEERS: dict[str, list[Callable[[], Callable[[sparse.csr_array, Array], Array]]]] = {
    "SciPy CG": [lambda rtol=rtol: _jacobi_cg(rtol) for rtol in (0.1, 0.03, 0.01, 0.003)],
    "SuperLU": [lambda reuse=reuse: _superlu(reuse) for reuse in (True, False)],
    "PyAMG": [lambda rtol=rtol: _amg(rtol) for rtol in (0.1, 0.01)],
}


def newton(
    problem: Problem,
    linear: Callable[[sparse.csr_array, Array], Array],
    done: Callable[[int, Array], bool],
) -> Array:
    laplacian, diagonal, supply = assemble(problem)
    k, c = (
        problem.k * problem.consuming[problem.unknown],
        problem.guess[problem.unknown].astype(float),
    )
    jacobian = laplacian.copy()
    for steps in itertools.count(1):
        jacobian.data[diagonal] = laplacian.data[diagonal] + k / (1 + c) ** 2
        c = np.maximum(c + linear(jacobian, supply - laplacian @ c - k * c / (1 + c)), 0)
        if done(steps, c):
            break
    return c


def exact_solution(problem: Problem) -> Array:
    return newton(problem, _jacobi_cg(1e-4), lambda steps, c: steps == 8)


def within_bound(problem: Problem, c: Array, exact: Array) -> bool:
    cells = problem.consuming[problem.unknown]
    ours, true = ((field / (1 + field))[cells].sum() for field in (c, exact))
    return np.abs(c - exact).max() <= TOLERANCE and abs(ours - true) <= 5 * TOLERANCE * true


def best_call(name: str, problem: Problem, exact: Array) -> Callable[[], Array]:
    """The peer's solve at its fastest setting, with no check left in it."""
    calls = []
    for setting in PEERS[name]:
        taken = []

        def reached(steps: int, c: Array, taken: list[int] = taken) -> bool:
            taken.append(steps)
            return steps == 30 or within_bound(problem, c, exact)

        if within_bound(problem, newton(problem, setting(), reached), exact):
            calls.append(partial(_fixed_steps, problem, setting, taken[-1]))
    repeats = 3 if problem.wet.shape[1] == 1 else 1
    return min(calls, key=lambda call: min(repeat(call, number=1, repeat=repeats)))


def _fixed_steps(problem: Problem, setting: Callable[[], Any], last: int) -> Array:
    return newton(problem, setting(), lambda steps, c: steps == last)
