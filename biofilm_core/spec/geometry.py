"""The domain, its substratum and the colonies that start on it."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from biofilm_core.spec.schema import Flag, Number, Section

LONGEST = 1_000_000


class Domain(Section):
    length: Annotated[int, Number(3, LONGEST, whole=True)] = Field(
        500, description="Tiles along the flow (x)."
    )
    width: Annotated[int, Number(1, 10_000, whole=True)] = Field(
        40, description="Tiles across the flow (y). A 2D domain is always one tile wide."
    )
    periodic_x: Annotated[bool, Flag()] = Field(
        False, description="Join the two ends. The length must fit the roughness period."
    )
    periodic_y: Annotated[bool, Flag()] = Field(False, description="Join the two sides, in 3D.")


class Roughness(Section):
    """Ridges across the flow: z = 1..height is substratum where x mod period < length."""

    shorthands: ClassVar[dict[str, dict[str, Any]]] = {"flat": {"height": 0}}

    height: Annotated[int, Number(0, 1000, whole=True)] = Field(
        2, title="step height ε", description="Height of a ridge; 0 is flat."
    )
    length: Annotated[int, Number(1, LONGEST, whole=True)] = Field(
        2, title="step length λ", description="Length of a ridge along the flow."
    )
    spacing: Annotated[int, Number(1, LONGEST, whole=True)] = Field(
        5, title="step spacing δ", description="Gap between ridges."
    )

    @property
    def period(self) -> int:
        return self.length + self.spacing

    @property
    def name(self) -> str:
        return f"steps ({self.height}, {self.length}, {self.spacing})" if self.height else "flat"


class Colony(Section):
    """A box of cells. Only its fluid tiles are filled."""

    x: Annotated[int, Number(0, LONGEST, whole=True)] = Field(60, description="Upstream edge.")
    length: Annotated[int, Number(1, LONGEST, whole=True)] = Field(
        110, description="Tiles along the flow."
    )
    y: Annotated[int | None, Number(0, 10_000, whole=True, optional=True)] = Field(
        None, description="First tile across the flow, in 3D. Centred if left out."
    )
    width: Annotated[int, Number(1, 10_000, whole=True)] = Field(
        20, description="Tiles across the flow, in 3D."
    )
    height: Annotated[int, Number(1, 1000, whole=True)] = Field(4, description="Layers of cells.")
    follow_surface: Annotated[bool, Flag()] = Field(
        False,
        description="Count the layers from the local substratum instead of from z = 0, "
        "so that every surface starts with the same number of cells.",
    )
