"""Where runs lie, alone or in packs. Light enough for a Snakefile to import."""

import os
import re
import zipfile
from functools import lru_cache
from pathlib import Path

RUN_SUFFIX = ".zarr.zip"
CHECKPOINT_SUFFIX = ".checkpoint.zip"
PACK_SUFFIX = ".pack"
RUN_ID = re.compile(r"[0-9a-f]{20}-\d+(-\d+)?")


@lru_cache(maxsize=2048)
def _members(pack: str, stamp: tuple[int, int]) -> frozenset[str]:
    try:
        with zipfile.ZipFile(pack) as archive:
            return frozenset(name.removesuffix(RUN_SUFFIX) for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return frozenset()


def stamp(path: str | Path) -> tuple[int, int] | None:
    """Size and time of change; None if there is no such file."""
    try:
        status = os.stat(path)  # noqa: PTH116 - pathlib is too slow for 100,000 files.
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def packed_ids(pack: Path) -> frozenset[str]:
    return _members(str(pack), stamp(pack) or (0, 0))


def names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in os.scandir(folder))
    except OSError:
        return []


class RunPaths:
    """RESULTS/runs/AB/ABCD…-STEPS.zarr.zip: 256 folders, named by the start of the id."""

    def __init__(self, results: Path) -> None:
        self.root = results / "runs"

    def folder(self, run_id: str) -> Path:
        return self.root / run_id[:2]

    def loose(self, run_id: str) -> Path:
        return self.folder(run_id) / f"{run_id}{RUN_SUFFIX}"

    def checkpoint(self, run_id: str) -> Path:
        return self.folder(run_id) / f"{run_id}{CHECKPOINT_SUFFIX}"

    def folders(self) -> list[Path]:
        return [self.root / name for name in names_in(self.root) if len(name) == 2]

    def index(self, folder: Path) -> dict[str, str]:
        """For each run in one folder, the file that holds it. A loose file wins over a pack."""
        names = names_in(folder)
        found: dict[str, str] = {}
        for name in names:
            if name.endswith(PACK_SUFFIX):
                found |= dict.fromkeys(packed_ids(folder / name), f"{folder}/{name}")
        for name in names:
            if name.endswith(RUN_SUFFIX):
                found[name.removesuffix(RUN_SUFFIX)] = f"{folder}/{name}"
        return found

    def whole_index(self) -> dict[str, str]:
        return {key: path for folder in self.folders() for key, path in self.index(folder).items()}

    def locate(self, run_id: str) -> Path | None:
        if self.loose(run_id).exists():
            return self.loose(run_id)
        path = self.index(self.folder(run_id)).get(run_id)
        return Path(path) if path else None
