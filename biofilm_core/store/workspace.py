"""A study's folder: its results, and the bookkeeping under `work/`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from biofilm_core.spec.errors import BiofilmError, StoreError
from biofilm_core.spec.lab.files import Files
from biofilm_core.spec.study import Study
from biofilm_core.store.atomic import read_json
from biofilm_core.store.paths import names_in

STUDY_FORMAT_VERSION = 1


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.results = folder.absolute().parent if folder.name in ("", "..") else folder.parent
        self.work = folder / "work"
        self.request = self.work / "request.json"
        """The study that the workflow was last asked for."""
        self.manifest = folder / "study.json"
        """The study that the tables belong to."""
        self.inputs = folder / "inputs"
        """Copies of the data files that the study names."""
        self.explorer = self.work / "explorer.json"
        self.figure_list = self.work / "figures.json"
        self.rounds = self.work / "rounds"
        self.batches = self.work / "batches"
        self.receipts = self.work / "receipts"
        self.tables = self.work / "tables"
        self.progress = self.work / "progress"

    def stamp(self, stage: str) -> Path:
        """A file that changes when, and only when, the stage's own settings do."""
        return self.work / f"{stage}.stamp"

    def round(self, number: int) -> Path:
        return self.rounds / f"{number}.json"

    def batch(self, name: str) -> Path:
        return self.batches / f"{name}.json"

    def receipt(self, name: str) -> Path:
        return self.receipts / f"{name}.json"

    def table(self, name: str) -> Path:
        return self.tables / f"{name}.npz"

    def heartbeat(self, name: str) -> Path:
        return self.progress / f"{name}.json"

    def all_in(self, folder: Path) -> Iterator[tuple[str, Any]]:
        """Name and content of each JSON file in a folder; None for a damaged one."""
        for name in names_in(folder):
            if name.endswith(".json") and not name.startswith("."):
                yield name.removesuffix(".json"), read_json(folder / name)

    @staticmethod
    def stored_form(study: Study) -> dict[str, Any]:
        """Of a study whose points have been made, so that all its files are known."""
        files = {name: source.stored_name for name, source in study.files.used.items()}
        return {"source": study.source, "study": study.content, "files": files}

    def study(self, *, finished: bool = False) -> Study:
        """The one last asked for, or the one that the tables belong to."""
        stored = (not finished and read_json(self.request)) or self.read_manifest()
        return Study(stored["study"], stored["source"], Files(self.inputs, stored["files"]))

    def require_complete(self) -> None:
        manifest = self.read_manifest()
        if manifest["missing"]:
            raise BiofilmError(
                f"{manifest['missing']:,} of {manifest['runs']:,} runs failed, the first with "
                f"{manifest['first_cause']}. {self.folder / 'failures.csv'} lists them; tables and "
                "plots mark the gaps. The same command tries them again"
            )

    def read_manifest(self) -> dict[str, Any]:
        manifest: dict[str, Any] | None = read_json(self.manifest)
        if manifest is None:
            raise StoreError(f"{self.folder}: holds no study; expected a folder like results/NAME")
        if manifest["format_version"] > STUDY_FORMAT_VERSION:
            raise StoreError(f"{self.folder}: was written by a later release; upgrade biofilm-core")
        return manifest
