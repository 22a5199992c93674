"""What the report holds of one grid point's runs, in as few bytes as it must."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from biofilm_core.spec.records import History, Preview

COURSES = ("cells", "mean_thickness_occupied", "coverage", "relief")


class Level(NamedTuple):
    """How much is kept. The typical run's animation is the last to go."""

    typical_frames: int
    other_frames: int
    stride: int
    samples: int
    """Of each time series."""


LEVELS = (
    Level(13, 13, 1, 100),
    Level(13, 1, 1, 40),
    Level(13, 1, 2, 24),
    Level(7, 1, 2, 16),
    Level(5, 1, 4, 12),
    Level(4, 0, 4, 10),
    Level(3, 0, 8, 6),
    Level(0, 0, 1, 0),
)


class RunDetail(NamedTuple):
    facts: dict[str, Any]
    typical: bool
    history: History | None = None
    previews: dict[int, Preview] | None = None


def _spread(count: int, kept: int) -> list[int]:
    """Evenly spaced indices that end with the last."""
    return sorted(set(np.linspace(count - 1, 0, min(kept, count)).round().astype(int).tolist()))


def _courses(history: History, samples: int) -> dict[str, list[Any]]:
    kept = _spread(len(history.frames), samples)
    steps = history.frames[kept]
    courses = {"step": steps.tolist(), "cells": history.series["cells"][steps].tolist()}
    for name in COURSES[1:]:
        values = history.measures[name][kept].tolist()
        courses[name] = [None if np.isnan(value) else float(f"{value:.3g}") for value in values]
    return courses


def pack_point(runs: Sequence[RunDetail], level: Level) -> str:
    """JSON, a zero byte and the frames' pixels; deflated, in base64."""
    listed, pixels = [], []
    for run in runs:
        frames, previews = [], list((run.previews or {}).items())
        for index in _spread(
            len(previews), level.typical_frames if run.typical else level.other_frames
        ):
            step, preview = previews[index]
            part = preview.pixels[:: level.stride, :: level.stride]
            frames.append([step, *preview.origin, preview.stride * level.stride, *part.shape])
            pixels.append(part.tobytes())
        courses = _courses(run.history, level.samples) if run.history and level.samples else None
        listed.append(run.facts | {"typical": run.typical, "courses": courses, "frames": frames})
    text = json.dumps(listed, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return base64.b64encode(zlib.compress(b"".join([text.encode(), b"\0", *pixels]))).decode()
