"""Readings: the choices that the paper leaves open, as data."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from biofilm_core.core.schema import Choice, Degree, Number, Section


class Reading(Section):
    """The defaults are the `calibrated` preset, so a mapping overrides that one."""

    shorthands: ClassVar[dict[str, dict[str, Any]]] = {
        "calibrated": {},
        "literal": {"uptake_scale": 1, "erosion_update": "simultaneous"},
    }

    uptake_scale: Annotated[float, Number(0, 1000, above=True)] = Field(
        14.0, description="Multiplies F in the nutrient equation."
    )
    division_scale: Annotated[float, Number(0, 1, above=True)] = Field(
        1.0, description="Multiplies the division probability, and so shortens a step."
    )
    uptake_region: Annotated[str, Choice("cells", "layer")] = Field(
        "cells", description="With `layer`, the fluid of the boundary layer consumes too."
    )
    erosion_update: Annotated[str, Choice("cascade", "simultaneous")] = Field(
        "cascade", description="Erode plane by plane downstream, or all cells at once."
    )
    floor_support: Annotated[float, Degree()] = Field(
        1.0, description="How much the plane z = 0 counts as a neighbour in erosion."
    )
    order: Annotated[str, Choice("erode_first", "divide_first")] = Field(
        "erode_first", description="Whether erosion and sloughing precede or follow division."
    )

    @property
    def name(self) -> str:
        """The preset with these values, or what differs from `calibrated`."""
        for name, preset in PRESETS.items():
            if self == preset:
                return name
        changes = (
            f"{key}={value:g}" if isinstance(value, float) else f"{key}={str(value).lower()}"
            for key, value in self
            if value != getattr(PRESETS["calibrated"], key)
        )
        return f"calibrated with {' '.join(changes)}"


PRESETS = {name: Reading.parse(name) for name in Reading.shorthands}
