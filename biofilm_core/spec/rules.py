"""Parameters of the optional and tunable rules: erosion weights, EPS and adhesion."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from biofilm_core.spec.schema import Flag, KeyProblem, Number, Section, rounded

Weight = Annotated[float, Number(0, 1000)]


class ErosionWeights(Section):
    """Support from each neighbour. Only ratios matter: each slice is divided by its sum."""

    east: Weight = Field(5.0, description="The downstream neighbour.")
    northeast: Weight = Field(3.0, description="Downstream and above.")
    southeast: Weight = Field(3.0, description="Downstream and below.")
    north: Weight = Field(2.0, description="Above.")
    south: Weight = Field(2.0, description="Below.")
    northwest: Weight = Field(1.0, description="Upstream and above.")
    southwest: Weight = Field(1.0, description="Upstream and below.")
    side_centre: Weight = Field(2.0, description="In 3D, the centre of each side slice.")
    side_west: Weight = Field(0.0, description="In 3D, upstream in each side slice.")

    @model_validator(mode="after")
    def _some_support(self) -> Self:
        if not any(weight for key, weight in self if not key.startswith("side_")):
            raise ValueError("all weights of the cell's own slice are 0; allowed: a positive sum")
        return self


class Eps(Section):
    shorthands: ClassVar[dict[str, dict[str, Any]]] = {
        "off": {"enabled": False},
        "on": {},
        "true": {},
    }

    enabled: Annotated[bool, Flag()] = Field(
        True, description="Draw producers and use local cohesion; τ/σ then means τ/σ₀."
    )
    rate: Annotated[float, Number(0, 1)] = Field(
        0.4, title="EPS rate R", description="A cell produces with probability R/(1 + c)."
    )
    alpha: Annotated[float, Number(0, 10, above=True)] = Field(
        0.5, title="α", description="Cohesion from a plain cell or substratum; a producer gives 1."
    )
    alpha_inactive: Annotated[float, Number(0, 10)] = Field(
        0.5, title="α′", description="Cohesion from an inactive cell. The paper gives no value."
    )

    @property
    def name(self) -> str:
        if not self.enabled:
            return "off"
        return f"R={self.rate:g} α={self.alpha:g} α′={self.alpha_inactive:g}"


class Adhesion(Section):
    shorthands: ClassVar[dict[str, dict[str, Any]]] = {"off": {}}

    cells: Annotated[int | None, Number(0, 10**7, whole=True, optional=True)] = Field(
        None, title="attaching cells N", description="Cells that land in each step."
    )
    rate: Annotated[float | None, Number(0, 1, optional=True)] = Field(
        None, title="adhesion rate γ", description="Instead of `cells`: N = ⌊γ·N_f⌋."
    )
    floating_cells: Annotated[float | None, Number(0, 1e12, optional=True)] = Field(
        None, title="floating cells N_f", description="Cells in the flow; goes with `rate`."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        by_rate = (self.rate is not None) + (self.floating_cells is not None)
        if by_rate == 1 or (by_rate and self.cells is not None):
            raise KeyProblem("rate", "allowed: either cells alone, or rate with floating_cells")
        return self

    @property
    def name(self) -> str:
        return f"N={self.per_step}" if self.per_step else "off"

    @property
    def per_step(self) -> int:
        if self.rate is None or self.floating_cells is None:
            return self.cells or 0
        return math.floor(rounded(self.rate * self.floating_cells))
