"""The nutrient of the `quantitative` reading, in a box that the cells alone decide."""

import numpy as np

from biofilm_core.core.tiles import SUBSTRATUM, Array
from biofilm_core.model.lattice import Lattice, Origin, overlap
from biofilm_core.model.nutrient.layout import copy_box
from biofilm_core.model.solutes.newton import Solute, Solver
from biofilm_core.spec.kinetics import Kinetics
from biofilm_core.spec.model import Model

ROUNDING = 4e-7
"""No correction in single precision can be asked to be below this share of the bulk."""


def _solute(kinetics: Kinetics, tolerance: float) -> Solute:
    # The other solute's error is `ratio` times as large.
    allowed = tolerance * min(kinetics.limiting_bulk, 1) / max(kinetics.ratio, 1)
    bulk, k = float(kinetics.bulk), float(kinetics.k)
    if kinetics.alone or not kinetics.ratio:  # Then the other solute is a constant factor.
        k *= 1 if kinetics.alone else kinetics.rest / (1 + kinetics.rest)
        return Solute(bulk, k, max(allowed, ROUNDING * bulk), 5 * tolerance)
    limits = max(allowed, ROUNDING * bulk), 5 * tolerance
    return Solute(bulk, k, *limits, 1.0, float(kinetics.rest), float(kinetics.ratio))


class Substrate:
    """It stands in for `Nutrient`. The last field is the next solve's first guess."""

    stiffness = 0.0

    def __init__(self, model: Model, lattice: Lattice, sealed: Array | None = None) -> None:
        """`sealed` masks tiles of the domain that the substratum cuts off from all supply."""
        self._lattice, self._sealed, self._solver = lattice, sealed, Solver()
        self._values: Array = np.empty((0, 0, 0), np.float32)
        self._origin = 0, 0
        self.change(model)

    @property
    def cycles(self) -> int:
        return self._solver.cycles

    def change(self, model: Model) -> None:
        self._model, self.kinetics = model, Kinetics.of(model)
        self._solute = _solute(self.kinetics, model.tolerance)
        self._values = np.minimum(self._values, self.kinetics.bulk)

    def load(self, values: Array, origin: Origin) -> None:
        self._values, self._origin = values, origin

    def known_part(self) -> tuple[Array, Origin]:
        return self._values, self._origin

    def box(self, shape: tuple[int, ...], origin: Origin) -> Array:
        """c in a box of the domain. The substratum reads as bulk."""
        values = np.full(shape, self.kinetics.bulk, np.float32)
        np.copyto(*overlap(values, origin, self._values, self._origin))
        return values

    def in_window(self) -> Array:
        """c in the layout that the paper's rules and users' own read."""
        layers, rows, columns = self._lattice.grid.tiles.shape
        field = np.full((2, layers, rows, columns // 2), self.kinetics.bulk, np.float32)
        y0, x0 = self._lattice.origin
        copy_box(field, self._values, self._origin[0] - y0, self._origin[1] - x0, True)
        return field

    def solve(self) -> None:
        model = self._model
        if self._lattice.bounds[0] < 0:
            self.load(np.empty((0, 0, 0), np.float32), (0, 0))
            return
        tiles, origin = self._lattice.with_layer(model.boundary_layer)
        if self._sealed is not None:
            inside, sealed = overlap(tiles, origin, self._sealed, (0, 0))
            inside[sealed] = SUBSTRATUM
        values = self.box(tiles.shape, origin)
        surroundings = model.boundary_layer, model.rates.film_diffusivity, model.periodic
        self._solver.solve(tiles, values, self._solute, *surroundings)
        self.load(values, origin)
