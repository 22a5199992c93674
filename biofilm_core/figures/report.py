"""The report: one HTML file that works offline."""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from biofilm_core.figures.style import REGIME_COLOURS, TILE_COLOURS

IMAGE_BYTES = 7_000_000
"""Figures beyond this are linked instead of embedded."""
MOST_ROWS = 200


@dataclass
class Chapter:
    title: str
    text: str = ""
    figures: list[Path] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)


def _embedded(path: Path) -> str:
    image = Image.open(path).convert("RGB")
    image.thumbnail((1800, 2600))
    buffer = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "PNG")
    return base64.b64encode(buffer.getvalue()).decode()


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def render(chapters: list[Chapter], explorer: dict[str, Any] | None = None, **page: Any) -> str:
    """All text is escaped, so that a study's names stay text."""
    sections, spent = [], 0
    for chapter in chapters:
        images = []
        for path in chapter.figures:
            data = _embedded(path) if spent < IMAGE_BYTES else ""
            spent += len(data)
            images.append({"name": path.stem, "data": data})
        tables = [
            {
                "columns": list(table.columns),
                "rows": [map(_cell, row) for row in table.head(MOST_ROWS).itertuples(index=False)]
                + [[f"… and {len(table) - MOST_ROWS:,} more rows"]] * (len(table) > MOST_ROWS),
            }
            for table in chapter.tables
        ]
        sections.append(vars(chapter) | {"images": images, "tables": tables})
    templates = Environment(
        loader=PackageLoader("biofilm_core.figures"), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    if explorer:
        scale = [to_hex(colour) for colour in colormaps["viridis"].resampled(64)(range(64))]
        explorer = explorer | {"colours": REGIME_COLOURS, "tiles": TILE_COLOURS, "scale": scale}
    return templates.get_template("report.html").render(
        sections=sections, explorer=explorer, **page
    )
