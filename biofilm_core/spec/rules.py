"""Parameters of the optional and tunable rules: erosion weights, EPS, adhesion and oxygen."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from biofilm_core.core.schema import Choice, Flag, KeyProblem, Number, Section, rounded

Weight = Annotated[float, Number(0, 1000)]
Preference = Annotated[float, Number(0, 1e9)]
Place = Annotated[int, Number(0, 1_000_000, whole=True, length=True)]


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
    biofilm_weight: Preference = Field(
        1.0, description="Odds of a site that touches only biofilm, against one on the substratum."
    )
    lee_weight: Preference = Field(
        1.0, description="Multiplies the odds of a site with substratum just upstream of it."
    )
    zone_weight: Preference = Field(
        1.0, description="Multiplies the odds of the sites in the zone, such as a coated strip."
    )
    zone_x: Place = Field(0, description="Upstream edge of the zone.")
    zone_length: Place = Field(0, description="Its length along the flow.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        by_rate = (self.rate is not None) + (self.floating_cells is not None)
        if by_rate == 1 or (by_rate and self.cells is not None):
            raise KeyProblem("rate", "allowed: either cells alone, or rate with floating_cells")
        if self.zone_weight != 1 and not self.zone_length:
            raise KeyProblem("zone_length", "is required with zone_weight")
        return self

    @property
    def name(self) -> str:
        weights = "".join(f" {key}={value:g}" for key, value in self.preferences.items())
        return f"N={self.per_step}{weights}" if self.per_step else "off"

    @property
    def preferences(self) -> dict[str, float]:
        """The keys that make some sites likelier than others."""
        keys = [key for key in ("biofilm_weight", "lee_weight") if getattr(self, key) != 1]
        keys += ["zone_weight", "zone_x", "zone_length"] * (self.zone_weight != 1)
        return {key: getattr(self, key) for key in keys}

    @property
    def per_step(self) -> int:
        if self.rate is None or self.floating_cells is None:
            return self.cells or 0
        return math.floor(rounded(self.rate * self.floating_cells))


class Oxygen(Section):
    """A second solute: the paper's equations 1 and 2."""

    shorthands: ClassVar[dict[str, dict[str, Any]]] = {"off": {}}

    concentration: Annotated[float | None, Number(0, 1000, optional=True)] = Field(
        None, title="oxygen Ĉ_o", description="Bulk oxygen over its Monod constant."
    )
    demand: Annotated[float, Number(0, 1e6)] = Field(
        1.0, title="oxygen demand", description="Oxygen's F over the substrate's: ωD_sK_s/(D_oK_o)."
    )
    solver: Annotated[str, Choice("newton", "relaxation")] = Field(
        "newton",
        title="oxygen solver",
        description="Both keep to `tolerance`. `relaxation` is many times as fast where both "
        "concentrations are moderate, and gives a seed another film.",
    )

    @property
    def name(self) -> str:
        if self.concentration is None:
            return "off"
        solver = "" if self.solver == "newton" else f" {self.solver}"
        return f"Ĉ_o={self.concentration:g} demand={self.demand:g}{solver}"
