"""Gather a study's figures and facts into `report.html`."""

from collections.abc import Iterator

import pandas as pd

from biofilm_core.figures.report import Chapter, render
from biofilm_core.spec import keys
from biofilm_core.spec.errors import StoreError
from biofilm_core.spec.model import Model
from biofilm_core.spec.study import Study
from biofilm_core.store.atomic import publish, read_json
from biofilm_core.store.tables import read_table
from biofilm_core.store.workspace import Workspace

TEXTS = {
    "Regimes": "A square has the colour of the regime that most of its replicates show, judged "
    "over the late steps of each run. Squares are evenly spaced, whatever the axis values.",
    "Atlas": "Each picture is the last step of the median-sized run among those that show the "
    "square's regime.",
}


def _warnings(points: pd.DataFrame) -> Iterator[str]:
    if missing := points["missing"].sum():
        yield (
            f"{missing:,} runs are missing and count towards no share or mean. "
            "failures.csv gives their parameters and causes."
        )
    if (points["reading"] != "literal").any():
        yield (
            "This study does not use the paper's equations as printed (reading: literal). The "
            "calibrated reading is this tool's fit to the paper's figures, not its authors' method."
        )
    if ends := points["reached_end"].sum():
        yield f"{ends:,} runs touched a closed end of the domain, which then shaped them."
    if limits := points["reached_size_limit"].sum():
        yield f"{limits:,} runs passed max_cells, and were stopped and judged at that step."
    if points["survival_trivial"].any():
        yield (
            "At β = 1 a cell just behind a ridge can neither erode nor slough, so bare survival on "
            "a rough surface is built into the model there. Compare biomass or coverage instead."
        )


def _settings(study: Study, points: pd.DataFrame) -> Chapter:
    rows = []
    for key in keys.fields_of(Model):
        if key in points and len(values := points[key].dropna().unique()):
            shown = [f"{v:.6g}" if isinstance(v, float) else str(v) for v in values[:12]]
            rows.append((key, ", ".join(shown) + ", …" * (len(values) > 12)))
    thresholds = study.settings.classifier.model_dump().items()
    tables = [
        pd.DataFrame(rows, columns=["model key", "values"]),
        pd.DataFrame(list(thresholds), columns=["classifier key", "value"]),
    ]
    return Chapter("Settings", tables=tables)


def write_report(space: Workspace) -> None:
    study, manifest, points = space.study(), space.read_manifest(), read_table(space, "regimes")
    drawn = read_json(space.figure_list)
    if drawn is None:
        raise StoreError(f"{space.folder}: has no figures yet; run `biofilm plot` on it first")
    chapters = [
        Chapter(title, TEXTS.get(title, ""), [space.folder / "figures" / f"{n}.png" for n in names])
        for title, names in drawn["chapters"].items()
    ]
    counts = points["regime"].value_counts().rename("grid points").reset_index()
    chapters[0].tables.append(counts)
    page = render(
        [*chapters, _settings(study, points)],
        name=study.name,
        description=study.settings.description,
        facts=f"{manifest['runs']:,} runs at {len(points):,} grid points, "
        f"seed {study.settings.seed}. The numbers are in runs.csv and regimes.csv.",
        warnings=[*_warnings(points), *drawn["notes"]],
        footer=", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
        + f", model version {manifest['model_version']}. The model is that of Rodriguez, "
        "Einarsson and Carpio, Phys. Rev. E 86, 061914 (2012).",
    )
    publish(space.folder / "report.html", page.encode())
