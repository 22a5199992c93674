"""One run as a picture or a movie, with its nutrient field and its flow if it has them."""

import shutil
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from biofilm_core.core.errors import InputError
from biofilm_core.core.tiles import CELL, SUBSTRATUM
from biofilm_core.figures import flow
from biofilm_core.figures.picture import draw_lattice, extent, window
from biofilm_core.spec.model import Model
from biofilm_core.spec.records import Record, Snapshot

MOVIES = (".gif", ".webp", ".mp4")
PICTURES = (".png", ".pdf", ".svg")
WIDTH_INCHES = 9
Flows = dict[int, flow.FlowView]
"""By step. A step that is left out is drawn without its flow."""


class Screen:
    """A figure with one window and one colour scale for all of a run's snapshots."""

    def __init__(
        self, record: Record, tile: float | None, hours: float | None, flows: Flows | None = None
    ) -> None:
        snapshots = dict(zip(record.snapshots, record.level_snapshots(), strict=True))
        self._lay_out(record.run.model, snapshots, tile, hours, flows or {})

    @classmethod
    def of(
        cls,
        model: Model,
        snapshots: dict[int, Snapshot],
        tile: float | None,
        hours: float | None,
        flows: Flows | None = None,
    ) -> Self:
        """For any equally high snapshots of a run of that model."""
        screen = cls.__new__(cls)
        screen._lay_out(model, snapshots, tile, hours, flows or {})
        return screen

    def _lay_out(
        self,
        model: Model,
        snapshots: dict[int, Snapshot],
        tile: float | None,
        hours: float | None,
        flows: Flows,
    ) -> None:
        self._model, self.snapshots, self._tile, self._hours = model, snapshots, tile, hours
        last = snapshots[max(snapshots)]
        found = [box for snapshot in self.snapshots.values() if (box := extent(snapshot.tiles))]
        firsts, lasts, tops = zip(*found or [(0, last.tiles.shape[2], 4)], strict=True)
        surface = np.count_nonzero((last.tiles == SUBSTRATUM).any((1, 2)))
        self._frame = min(firsts), max(lasts), max(*tops, int(surface))
        high = self._frame[2] + 12 + np.array([last.tiles.shape[1] // 2, model.boundary_layer])
        high = high[: 1 + (last.nutrient is not None)]
        self._flows, self._span = flows, window(last.tiles, self._frame)
        self._flow_axes, view = list[Axes](), next(iter(flows.values()), None)
        if view:  # In 2D the flow shares the lattice's panel; in 3D it has two below that.
            high = np.r_[high[: int(view.is_3d)], flow.panel_heights(view), high[1:]]
            high[-1] = high[-1] if last.nutrient is None else len(last.tiles)
        length = self._span[1] - self._span[0] if view else max(lasts) - min(firsts) + 41
        inches = min((WIDTH_INCHES - 1.2 * bool(view)) * high.sum() / length, 9)
        self.figure = Figure(figsize=(WIDTH_INCHES, inches + 0.8 * len(high)), layout="constrained")
        self._axes = self.figure.subplots(len(high), squeeze=False, height_ratios=high)[:, 0]
        most = max(phase.concentration for _, phase in model.phases)
        self._scale = Normalize(0, most or 1)
        if last.nutrient is not None:
            colours = ScalarMappable(self._scale, "viridis")
            self.figure.colorbar(colours, ax=self._axes[-1], label="nutrient c", pad=0.01)
        if view:
            self._flow_axes = list(self._axes[1:3] if view.is_3d else self._axes[:1])
            self._shear = flow.shear_colours(flows.values())
            flow.add_shear_bar(self._shear, self._flow_axes)
            self._axes[0].set_anchor("E")  # As a colour bar anchors the others.

    def draw(self, step: int) -> None:
        snapshot = self.snapshots[step]
        for ax in self._axes:
            ax.clear()
        view = self._flows.get(step)
        if not view or view.is_3d:
            draw_lattice(self._axes[0], snapshot.tiles, self._frame, self._tile)
        if view:
            flow.draw_flow(self._flow_axes, view, self._shear, self._span, self._tile)
        elif self._flows:
            self._keep_room_for_flow()
        cells, reading = np.count_nonzero(snapshot.tiles >= CELL), self._model.readings
        when = moment(step, self._hours, not self._model.reading.rates)
        unused = f"; with {flow.UNUSED}" if view and not view.used else ""
        self._axes[0].set_title(f"{when}: {cells:,} cells; reading: {reading}{unused}")
        if snapshot.nutrient is not None:
            self._draw_nutrient(self._axes[-1], snapshot)

    def _keep_room_for_flow(self) -> None:
        """At a step without one, so that the panels stay as they are at the others."""
        view, size = next(iter(self._flows.values())), self._tile or 1
        for ax, height in zip(self._flow_axes, flow.panel_heights(view), strict=True):
            left, right, low, high = size * (np.array([*self._span, 0, height]) - 0.5)
            ax.set(xlim=(left, right), ylim=(low, high), aspect="equal")
            if view.is_3d:
                ax.set(title="the shear is imposed at this step", xlabel=" ", ylabel=" ")

    def _draw_nutrient(self, ax: Axes, snapshot: Snapshot) -> None:
        assert snapshot.nutrient is not None
        row, size = snapshot.tiles.shape[1] // 2, self._tile or 1
        first, stop = max(self._frame[0] - 20, 0), self._frame[1] + 21
        tiles, c = (array[:, row, first:stop] for array in (snapshot.tiles, snapshot.nutrient))
        x, z = size * (first + np.arange(tiles.shape[1])), size * np.arange(len(tiles))
        box = x[0] - size / 2, x[-1] + size / 2, -size / 2, z[-1] + size / 2
        ax.set_facecolor("#BBBBBB")
        field = np.ma.masked_where(tiles == SUBSTRATUM, c)
        ax.imshow(field, "viridis", self._scale, origin="lower", extent=box)
        if (tiles >= CELL).any():
            ax.contour(x, z, tiles >= CELL, [0.5], colors="white", linewidths=0.5)
        unit = "µm" if self._tile else "tiles"
        ax.set(xlabel=f"x ({unit})", ylabel=f"z ({unit})")
        ax.set_title(f"the section y = {row * size:g} {unit}" if row else "")


def moment(step: int, hours: float | None, nominal: bool = True) -> str:
    return f"step {step}" + (f" ({'nominally ' * nominal}{step * hours:.3g} h)" if hours else "")


def check_format(path: Path, allowed: tuple[str, ...]) -> None:
    if not path.name.lower().endswith(allowed):
        raise InputError(f"{path}: allowed: a name that ends in {', '.join(allowed)}")
    if path.suffix.lower() == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError(f"{path}: needs ffmpeg on the PATH; a .gif or .webp does not")


def write_movie(stage: Screen, path: Path, rate: int) -> None:
    screen = stage  # The argument keeps its released name.
    writer = FFMpegWriter(rate) if path.suffix.lower() == ".mp4" else PillowWriter(rate)
    with writer.saving(screen.figure, path, dpi=110):
        for step in screen.snapshots:
            screen.draw(step)
            writer.grab_frame()
            screen.figure.set_layout_engine("none")  # The axes must not move from frame to frame.
