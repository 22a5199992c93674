"""The film in a stack at each of its times, with what the user should know of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from biofilm_core.core.tiles import Array
from biofilm_core.lab.instruments.debris import attached, on_substratum
from biofilm_core.lab.instruments.stack import Recording
from biofilm_core.lab.instruments.threshold import Histogram, segmented
from biofilm_core.spec.geometry import AUTO

MUCH_DEBRIS = 0.2


@dataclass(frozen=True)
class Film:
    """Arrays are `[z, y, x]`. `mask` and `solid` start at `first_slice`."""

    values: Array
    seen: Array
    """All that the threshold took for biofilm."""
    mask: Array
    solid: Array | None
    first_slice: int
    threshold: float | None
    debris_share: float
    cut_off_share: float
    """Of the columns: those in which the film reaches the last slice."""
    notes: list[str]


def _threshold(values: Array, given: float | str | None) -> tuple[float | None, list[str]]:
    if given != AUTO:
        return None if given is None else float(given), []
    histogram = Histogram.of(values)
    found = histogram.otsu()
    doubt = ". Its grey values do not fall into two clear groups, so check it well"
    return found, [f"Otsu's threshold is {found:g}{doubt * (not histogram.has_valley_at(found))}."]


def _substratum(values: Array, threshold: float | None) -> Array:
    """All that lies under the channel's topmost voxel."""
    try:
        surface = segmented(values, threshold)
    except ValueError:
        raise ValueError(
            "its --substratum-channel is not segmented; allowed: 0 and one other value, or "
            "--threshold auto"
        ) from None
    return np.logical_or.accumulate(surface[::-1])[::-1]


def _looks_inverted(mask: Array) -> bool:
    areas = [area for plane in mask if (area := int(np.count_nonzero(plane)))]
    return bool(areas) and areas[-1] > max(1.5 * areas[0], max(areas) / 2)


def _film(recording: Recording, values: Array, solid: Array | None, level: float | None) -> Film:
    how, seen, notes = recording.how, segmented(values, level) ^ recording.how.invert, []
    if solid is None:
        held, first = attached(seen, how.first_slice)
    else:
        first = how.first_slice or 0
        seen &= ~solid
        solid = solid[first:]
        held = on_substratum(seen[first:], solid)
    mask = seen[first:] if how.keep_debris else held
    total = int(np.count_nonzero(seen))
    removed = (total - int(np.count_nonzero(mask))) / max(total, 1)
    cut_off = float(held[-1].mean())
    if first and how.first_slice is None:
        little = "only specks" if seen[:first].any() else "no biofilm"
        notes.append(
            f"it has {little} in its first {f'{first} slices' if first > 1 else 'slice'}, so "
            f"heights count from slice {first}. If that is wrong, give --first-slice, or "
            "--upside-down."
        )
    if removed:
        advice = (
            " If that is film, the substratum may be tilted or rough: see --first-slice and "
            "--keep-debris."
        )
        notes.append(
            f"{100 * removed:.3g}% of its volume does not connect to the substratum, and was "
            f"removed as debris.{advice * (removed > MUCH_DEBRIS)}"
        )
    if cut_off:
        notes.append(
            f"the last slice cuts the film off over {100 * cut_off:.3g}% of the field, so its "
            "thickness and biomass are lower bounds."
        )
    if solid is None and how.first_slice is None and _looks_inverted(held):
        notes.append(
            "the film is widest at its top. Is it upside down (--upside-down), or is its fluid "
            "bright (--invert)?"
        )
    return Film(values, seen, mask, solid, first, level, removed, cut_off, notes)


def films(recording: Recording, times: slice = slice(None)) -> Iterator[Film]:
    """All times share one threshold: an early one alone may show nothing but noise."""
    how, slices = recording.how, recording.shape[0]
    recording.check_channels()
    if not 0 <= (how.first_slice or 0) < slices:
        raise ValueError(f"has {slices} slices; allowed for --first-slice: 0 to {slices - 1}")
    values = recording.values()
    biofilm, rough = recording.channel(values), how.substratum_channel
    level, notes = _threshold(biofilm, how.threshold)
    automatic = rough is not None and how.threshold == AUTO
    floor_level = _threshold(values[:, rough], AUTO)[0] if automatic else None
    for time in range(recording.times)[times]:
        solid = None if rough is None else _substratum(values[time, rough], floor_level)
        film = _film(recording, biofilm[time], solid, level)
        film.notes[:0], notes = notes, []
        yield film
