"""The regimes, and the thresholds that tell them apart."""

from typing import Annotated

from pydantic import Field

from biofilm_core.core.schema import Number, Section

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
    patch_share: Share = Field(
        0.62, description="A patchy film's largest patch holds less than this share of the cells."
    )
    patch_bare_share: Share = Field(
        0.17, description="More than this share of the floor between patches is bare."
    )
    patch_thickness: Size = Field(9.0, description="Patches are thinner than this, in tiles.")
    shrinking_share: Share = Field(
        0.75, description="A shrinking film has less than this share of its inoculum left."
    )
    shrinking_loss: Size = Field(
        0.14,
        description="A shrinking film loses more than this share of its mean size over the window.",
    )
    dendritic_thickness: Size = Field(
        28.0,
        description="Above this thickness, in tiles, the branches of a film can make it dendritic.",
    )
    dendritic_overhang: Share = Field(
        0.42, description="More than this share of a dendritic film hangs over fluid."
    )
    dendritic_finger_share: Share = Field(
        0.47,
        description="A thick, overhanging film is dendritic if less of it is in free fingers.",
    )
    dendritic_relative_relief: Size = Field(
        0.25,
        description="A thick, overhanging film is dendritic if its relief over thickness is less.",
    )
    dendritic_porosity: Share = Field(
        0.48, description="An overhanging film that is more porous is dendritic at any thickness."
    )
    flat_relief: Size = Field(1.7, description="A film with less relief, in tiles, is flat.")
    flat_relative_relief: Size = Field(
        0.062, description="A film whose relief over its thickness is less than this is flat."
    )
    tall_relief: Size = Field(
        5.5, description="Streamers have more relief than this, in tiles; ripples less."
    )
    ripple_thickness: Size = Field(14.0, description="Ripples ride on a thinner film, in tiles.")
    ripple_drift: Size = Field(
        0.1, description="Ripples drift faster than this, in tiles a step, or lean as streamers do."
    )
    streamer_lean: Share = Field(0.03, description="Streamers lean more than this.")
    streamer_thickness: Size = Field(
        22.0, description="A film that is thicker, in tiles, must lean more to be streamers."
    )
    thick_streamer_lean: Share = Field(
        0.09, description="The least lean of streamers that are thicker than `streamer_thickness`."
    )
    mushroom_overhang: Share = Field(
        0.365, description="More than this share of mushrooms hangs over fluid; of mounds, less."
    )
    borderline: Share = Field(
        0.15, description="A run names a runner-up if moving one threshold by this share gives it."
    )
