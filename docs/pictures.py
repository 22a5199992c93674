"""`python -m docs.pictures [RESULTS]` copies finished studies' figures into the docs."""

import shutil
import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
RESULTS = Path(sys.argv[1]) if sys.argv[1:] else DOCS.parent / "results"
PLANE = "tau_over_sigma-concentration"
STEPS = "roughness.height-roughness.spacing"
PICTURES = {
    "phase-diagram": f"default/figures/regimes-{PLANE}",
    "atlas": f"default/figures/atlas-{PLANE}-3",
    "boundaries": "refine/figures/boundaries-samples",
    "critical": "critical-shear/figures/critical",
    "sensitivity": "sensitivity/figures/sensitivity",
    "evenness": f"surface-design/figures/late_roughness_coefficient-{STEPS}",
    "best-surface": "surface-design/figures/ranking-1",
    "starved": "validation/figures/starved",
    "disinfection": "disinfection/figures/log_reduction-physical.treatment.biocide_concentration-"
    "physical.treatment.contact_time",
    "fig18-literal": "paper/figures/fig18-literal",
    "fig23-timed": "paper/figures/fig23-timed",
    **{f"fig{number}": f"paper/figures/fig{number}-timed" for number in range(10, 15)},
    **{f"fig{number}": f"paper/figures/fig{number}-calibrated" for number in range(15, 25)},
}

if __name__ == "__main__":
    for name, source in PICTURES.items():
        if (path := RESULTS / f"{source}.png").exists():
            image = Image.open(path).convert("RGB")
            image.thumbnail((2400, 2400))
            small = image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
            small.save(DOCS / "images" / f"{name}.png", optimize=True)
    if (card := RESULTS / "paper/scorecard.md").exists():
        with (DOCS / "scorecard.md").open("w", encoding="utf-8") as page, card.open() as table:
            page.write(
                "# Scorecard\n\nWritten by `snakemake --cores all paper`. Each value has its 95% "
                "interval over 24 replicates in 2D and 8 in 3D.\nNames in brackets are cases of "
                "`config/paper-*.yaml`. [The paper, reproduced](paper.md) explains the rest.\n\n"
            )
            shutil.copyfileobj(table, page)
