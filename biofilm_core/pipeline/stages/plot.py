"""From the tables to `figures/`."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from biofilm_core.analysis.ensemble import typical_runs
from biofilm_core.analysis.units import shown_column
from biofilm_core.core.tiles import Tiles
from biofilm_core.figures import layout
from biofilm_core.figures.atlas import atlas, atlas_plane
from biofilm_core.figures.curves import measure_curve, time_courses
from biofilm_core.figures.maps import measure_map, measure_title, regime_map
from biofilm_core.figures.over_time import MOST_LINES, event_sizes, mean_courses
from biofilm_core.figures.scatter import design_figures
from biofilm_core.figures.style import save
from biofilm_core.pipeline.seals import figure_mark, seal
from biofilm_core.pipeline.series import EVENTS, SERIES
from biofilm_core.pipeline.tables import read_table
from biofilm_core.pipeline.workspace import Workspace, study_id
from biofilm_core.questions import question_of
from biofilm_core.questions.base import Results
from biofilm_core.spec.regimes import MISSING
from biofilm_core.store.atomic import publish_json, read_json
from biofilm_core.store.runs import RunStore
from biofilm_core.study.study import Study

MOST_ATLASES = 12
MOST_COURSES = 50
ATLAS_PIXELS = 6_000_000

Drawing = tuple[str, str, Figure]
"""The report's chapter, the file's name, and the figure."""


def _numbered(name: str, number: int, several: bool) -> str:
    return f"{name}-{number}" if several else name


def _drawings(
    plane: layout.Plane, study: Study, store: RunStore, runs: pd.DataFrame, points: pd.DataFrame
) -> Iterator[Drawing]:
    several = plane.panel_count > layout.PANELS_PER_PAGE
    for number, panels in enumerate(plane.pages(points), 1):
        suffix = _numbered(plane.suffix, number, several)
        yield "Regimes", f"regimes{suffix}", regime_map(plane, panels)
        for name in study.settings.figures.measures if plane.x else ():
            column = shown_column(points, name)
            if plane.y:
                figure = measure_map(plane, panels, column, points[column])
            else:
                figure = measure_curve(plane.x, points, runs, column)  # type: ignore[arg-type]
            yield measure_title(name), f"{name}{suffix}", figure
    finished = runs[runs["regime"] != MISSING].head(MOST_COURSES)
    if plane.x is None and len(finished):
        pairs = zip(finished["regime"], finished["run_id"], strict=True)
        histories = [(regime, store.open(run_id).history()) for regime, run_id in pairs]
        yield "Time courses", "time-courses", time_courses(points, histories)

    typical = typical_runs(runs, points)

    def load(point: int) -> Tiles | None:
        if point not in typical:
            return None
        file = store.open(typical[point])
        return file.snapshot(file.last_step).tiles

    thinned = atlas_plane(plane)
    for number, panel in enumerate(itertools.islice(thinned.panels(points), MOST_ATLASES), 1):
        name = _numbered(f"atlas{plane.suffix}", number, plane.panel_count > 1)
        yield "Atlas", name, atlas(thinned, panel, load)


def _over_time(space: Workspace, study: Study, points: pd.DataFrame) -> Iterator[Drawing]:
    """Of a few points, spread evenly through the table."""
    picked = points.iloc[np.unique(np.linspace(0, len(points) - 1, MOST_LINES).round().astype(int))]
    if any(axis.sampled for axis in study.axes):
        labels = [f"point {point}" for point in picked["point"]]
    else:
        labels = layout.describe_rows(study.axes, picked)
    pairs = zip(picked["point"].tolist(), labels, strict=True)
    captions = {point: label or "all runs" for point, label in pairs}
    if study.settings.measure_every:
        series = read_table(space, SERIES, points=list(captions))
        wanted = [
            "cells",
            *(name.removeprefix("late_") for name in study.settings.figures.measures),
        ]
        names = list(dict.fromkeys(shown_column(series, n) for n in wanted if n in series))
        yield "Time courses", "mean-courses", mean_courses(series, names[:6], captions, points)
    if study.settings.sloughing_events:
        events = read_table(space, EVENTS, ["point", "size"], list(captions))
        yield "Sloughing events", "sloughing-events", event_sizes(events, captions, points)


def results_of(space: Workspace) -> Results:
    def final_tiles(run_id: str) -> Tiles:
        file = RunStore(space.results).open(run_id)
        return file.snapshot(file.last_step).tiles

    return Results(cache(lambda name: read_table(space, name)), final_tiles)


def plot_study(space: Workspace, plane: Sequence[str] = ()) -> list[str]:
    """Draw the study's figures, or only those of one more `plane`. Returns their names."""
    with space.settings_of_tables()[1].in_use():
        return _plot(space, plane)


def _plot(space: Workspace, plane: Sequence[str]) -> list[str]:
    study, own_id = space.study_of_tables(), study_id(space.read_manifest())
    if plane:
        figures = (study.content.get("figures") or {}) | {"planes": [list(plane)]}
        study = Study(
            study.content | {"figures": figures}, study.source, study.files, study.declared
        )
    results, question, folder = results_of(space), question_of(study), space.figures
    runs, points = results.table("runs"), results.table("regimes")
    answers = ((question.title, name, figure) for name, figure in question.figures(results))
    sources: list[Iterator[Drawing]] = [] if plane else [answers]
    notes = []
    if any(axis.sampled for axis in study.axes):
        # A fit's points crowd round its posterior, so their scatter would say little.
        sources += [] if study.settings.fit else [design_figures(study, points)]
    else:
        for axis in study.opening.grid:  # Later rounds add points that form no grid.
            runs, points = (table[table[axis.key].isin(axis.labels)] for table in (runs, points))
        for chosen in layout.planes(study.opening.grid, study.planes):
            sources.append(_drawings(chosen, study, RunStore(space.results), runs, points))
            if chosen.panel_count > MOST_ATLASES:
                maps = min(chosen.panel_count, layout.PANELS_PER_PAGE * layout.MOST_PAGES)
                notes.append(
                    f"Of {chosen.panel_count:,} panels, the maps show {maps} and the atlas "
                    f"{MOST_ATLASES}. The tables hold them all."
                )
    over_time = study.settings.measure_every or study.settings.sloughing_events
    if over_time and not (plane or study.settings.fit):
        sources.append(_over_time(space, study, points))
    chapters: dict[str, list[str]] = {}
    for chapter, name, figure in itertools.chain(*sources):
        dpi = study.settings.figures.dpi
        finest = math.isqrt(int(ATLAS_PIXELS / figure.get_size_inches().prod()))
        dpi = max(dpi, min(2 * dpi, finest)) if chapter == "Atlas" else dpi
        save(figure, folder / name, dpi, figure_mark(name, own_id))
        chapters.setdefault(chapter, []).append(name)
    names = [name for drawn in chapters.values() for name in drawn]
    if not plane:
        # Only what this stage drew before is removed, so that no stale map lies beside new ones.
        earlier = read_json(space.figure_list) or {"chapters": {}}
        for name in {name for drawn in earlier["chapters"].values() for name in drawn} - set(names):
            for suffix in ("png", "pdf"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
        publish_json(space.figure_list, {"chapters": chapters, "notes": notes})
        files = [f"figures/{name}.{suffix}" for name in names for suffix in ("png", "pdf")]
        seal(space, "figures", [*files, "work/figures.json"])
    return names
