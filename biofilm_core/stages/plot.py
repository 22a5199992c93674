"""From the tables to `figures/`."""

import itertools
from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.figure import Figure

from biofilm_core.analysis.ensemble import typical_runs
from biofilm_core.figures import layout
from biofilm_core.figures.atlas import atlas, atlas_plane
from biofilm_core.figures.curves import measure_curve, time_courses
from biofilm_core.figures.maps import measure_map, measure_title, regime_map
from biofilm_core.figures.style import save
from biofilm_core.spec.regimes import MISSING
from biofilm_core.spec.study import Study
from biofilm_core.spec.tiles import Tiles
from biofilm_core.store.atomic import publish_json, read_json
from biofilm_core.store.runs import RunStore
from biofilm_core.store.tables import read_table
from biofilm_core.store.workspace import Workspace

MOST_ATLASES = 12
MOST_COURSES = 50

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
            if plane.y:
                figure = measure_map(plane, panels, name, points[name])
            else:
                figure = measure_curve(plane.x, points, runs, name)  # type: ignore[arg-type]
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


def plot_study(space: Workspace, plane: Sequence[str] = ()) -> list[str]:
    """Draw the study's figures, or only those of one more `plane`. Returns their names."""
    study = space.study()
    if plane:
        figures = (study.content.get("figures") or {}) | {"planes": [list(plane)]}
        study = Study(study.content | {"figures": figures}, study.source)
    settings, folder = study.settings.figures, space.folder / "figures"
    runs, points = read_table(space, "runs"), read_table(space, "regimes")
    chapters: dict[str, list[str]] = {}
    notes = []
    for chosen in layout.planes(study.axes, settings.planes):
        for chapter, name, figure in _drawings(
            chosen, study, RunStore(space.results), runs, points
        ):
            save(figure, folder / name, settings.dpi * (2 if chapter == "Atlas" else 1))
            chapters.setdefault(chapter, []).append(name)
        if chosen.panel_count > MOST_ATLASES:
            maps = min(chosen.panel_count, layout.PANELS_PER_PAGE * layout.MOST_PAGES)
            notes.append(
                f"Of {chosen.panel_count:,} panels, the maps show {maps} and the atlas "
                f"{MOST_ATLASES}. The tables hold them all."
            )
    names = [name for drawn in chapters.values() for name in drawn]
    if not plane:
        # Only what this stage drew before is removed, so that no stale map lies beside new ones.
        earlier = read_json(space.figure_list) or {"chapters": {}}
        for name in {name for drawn in earlier["chapters"].values() for name in drawn} - set(names):
            for suffix in ("png", "pdf"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
        publish_json(space.figure_list, {"chapters": chapters, "notes": notes})
    return names
