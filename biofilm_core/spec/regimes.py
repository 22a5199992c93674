"""The regimes, and the thresholds that tell them apart."""

from typing import Annotated

from pydantic import Field

from biofilm_core.spec.schema import Number, Section

REGIMES = (
    "washed_out",
    "shrinking",
    "patches",
    "flat",
    "ripples",
    "streamers",
    "mounds",
    "mushrooms",
    "dendritic",
)
UNDECIDED = "undecided"
"""A grid point whose replicates tie."""
MISSING = "missing"
"""A run that failed, or a grid point with no finished run."""

Share = Annotated[float, Number(0, 1)]
Size = Annotated[float, Number(0, 10_000)]


class Classifier(Section):
    window: Annotated[float, Number(0, 1, above=True)] = Field(
        1 / 3, description="The last share of a run's steps, over which measures are averaged."
    )
    shrinking_share: Share = Field(
        0.75, description="A shrinking film has less than this share of its inoculum left."
    )
    shrinking_loss: Size = Field(
        0.25, description="A shrinking film loses this much of its mean size over the window."
    )
    patch_share: Share = Field(
        0.7, description="A patchy film's largest patch holds less than this share of the cells."
    )
    patch_thickness: Size = Field(9.0, description="Patches are thinner than this, in tiles.")
    flat_relief: Size = Field(1.2, description="A film with less relief, in tiles, is flat.")
    flat_relative_relief: Size = Field(
        0.06, description="So is a compact film whose relief is less than this times its thickness."
    )
    tall_relief: Size = Field(5.5, description="With more relief, in tiles, fingers set the look.")
    ripple_drift: Size = Field(
        0.11, description="A low pattern that drifts faster, in tiles a step, is ripples."
    )
    streamer_lean: Share = Field(0.045, description="Streamers lean more than this.")
    mushroom_cap: Size = Field(2.0, description="Mushrooms have a greater cap ratio.")
    dendritic_porosity: Share = Field(0.18, description="A dendritic film is more porous.")
    dendritic_thickness: Size = Field(25.0, description="A dendritic film is thicker, in tiles.")
    dendritic_relative_relief: Size = Field(
        0.33,
        description="Its branches close ranks: its relief is less than this times its thickness.",
    )
    borderline: Share = Field(
        0.15, description="A run names a runner-up if moving one threshold by this share gives it."
    )
