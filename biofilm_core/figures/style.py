"""Colours and file output that all figures share."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

# Paul Tol's "muted" scheme, which stays distinct under the common kinds of colour blindness.
REGIME_COLOURS = {
    "washed_out": "#DDDDDD",
    "shrinking": "#DDCC77",
    "patches": "#CC6677",
    "flat": "#88CCEE",
    "ripples": "#44AA99",
    "streamers": "#332288",
    "mounds": "#999933",
    "mushrooms": "#AA4499",
    "dendritic": "#117733",
    "undecided": "#FFFFFF",
    "missing": "#FFFFFF",
}
# Fluid, substratum, cell, producer, inactive.
TILE_COLOURS = ("#FFFFFF", "#444444", "#228833", "#EEAA33", "#8877AA")
LINE_COLOURS = ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#777777")
MARKERS = "osD^vP"

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "pdf.fonttype": 42,
        "hatch.linewidth": 0.5,
    }
)


def save(figure: Figure, stem: Path, dpi: int = 150, mark: str | None = None) -> None:
    """Write STEM.png and STEM.pdf, with `mark` in their metadata."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    # Lay out once: `savefig` would draw everything twice for each file.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(
        f"{stem}.png", dpi=dpi, metadata={"Comment": mark}, pil_kwargs={"compress_level": 3}
    )
    figure.savefig(f"{stem}.pdf", dpi=dpi, metadata={"CreationDate": None, "Subject": mark})
