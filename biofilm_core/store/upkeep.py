"""Check, thin out and pack the run store."""

import io
import time
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from biofilm_core.spec.identity import digest
from biofilm_core.spec.output import Snapshots
from biofilm_core.spec.state import Snapshot
from biofilm_core.store.atomic import PARTIAL, publish
from biofilm_core.store.paths import (
    CHECKPOINT_SUFFIX,
    PACK_SUFFIX,
    RUN_SUFFIX,
    names_in,
    packed_ids,
)
from biofilm_core.store.run_file import DamagedRun, RunFile, encode
from biofilm_core.store.runs import RunStore, open_file, run_bytes

DAMAGED_SUFFIX = ".damaged"
LARGEST_PACK = 256_000_000
ABANDONED_SECONDS = 3600


def _entries(store: RunStore) -> Iterator[tuple[Path, str]]:
    """Each stored copy of a run or checkpoint. An unreadable pack comes with an empty id."""
    for folder in store.folders():
        for name in names_in(folder):
            if name.endswith(PACK_SUFFIX):
                yield from (
                    (folder / name, run) for run in sorted(packed_ids(folder / name)) or [""]
                )
            elif name.endswith((RUN_SUFFIX, CHECKPOINT_SUFFIX)):
                yield folder / name, name.partition(".")[0]


def verify(store: RunStore) -> tuple[int, dict[tuple[Path, str], str]]:
    """How many entries were read whole, and what is wrong with each damaged one."""
    count, damaged = 0, {}
    for count, (path, run_id) in enumerate(_entries(store), 1):  # noqa: B007
        try:
            open_file(path, run_id).check()
        except DamagedRun as error:
            damaged[path, run_id] = str(error)
    return count, damaged


def _write_pack(folder: Path, members: dict[str, bytes]) -> Path:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for run_id, data in sorted(members.items()):
            archive.writestr(zipfile.ZipInfo(run_id + RUN_SUFFIX), data)
        # Named by content, so that the packs of two stores never collide when they are merged.
        name = digest([(entry.filename, entry.CRC) for entry in archive.infolist()])
    publish(folder / f"{name}{PACK_SUFFIX}", buffer.getvalue(), durable=True)
    return folder / f"{name}{PACK_SUFFIX}"


def _rewrite_pack(pack: Path, changes: dict[str, bytes | None]) -> None:
    """Replace members, or drop those whose new content is None."""
    members = {run: run_bytes(pack, run) for run in packed_ids(pack) - changes.keys()}
    members |= {run: data for run, data in changes.items() if data}
    if not members or _write_pack(pack.parent, members) != pack:
        pack.unlink()


def set_aside(damaged: Collection[tuple[Path, str]]) -> None:
    """Rename damaged files, so that their studies simulate those runs again."""
    for path in {path for path, _ in damaged}:
        bad = {run_id for other, run_id in damaged if other == path}
        if path.suffix == PACK_SUFFIX and (good := packed_ids(path) - bad):
            _write_pack(path.parent, {run_id: run_bytes(path, run_id) for run_id in good})
        path.replace(f"{path}{DAMAGED_SUFFIX}")


def pack(store: RunStore) -> int:
    """Join each folder's sound runs into packs. Returns how many loose files went."""
    packed = 0
    for folder in store.folders():
        index = {run: Path(path) for run, path in store.index(folder).items()}
        if all(path.suffix == PACK_SUFFIX for path in index.values()):
            continue
        small = {path for path in set(index.values()) if path.stat().st_size < LARGEST_PACK / 2}
        members: dict[str, bytes] = {}
        written, size = set(), 0
        for run_id, path in index.items():
            if path not in small:
                continue
            try:
                data = run_bytes(path, run_id)
                RunFile(io.BytesIO(data), str(path)).check()
            except DamagedRun:
                small.discard(path)  # It stays, for `verify` to name.
                continue
            members[run_id], size = data, size + len(data)
            if size > LARGEST_PACK:
                written.add(_write_pack(folder, members))
                members, size = {}, 0
        if members:
            written.add(_write_pack(folder, members))
        for path in small - written:
            packed += path.suffix != PACK_SUFFIX
            path.unlink()
    return packed


@dataclass
class Pruning:
    """What would go. Nothing changes until `apply`."""

    runs: dict[tuple[Path, str], int] = field(default_factory=dict)
    """Unused runs and checkpoints, with their bytes."""
    snapshots: dict[tuple[Path, str], tuple[Snapshots, int]] = field(default_factory=dict)
    """Used runs with unused snapshots: what to keep, and the bytes that are freed."""
    litter: dict[Path, int] = field(default_factory=dict)
    """Files set aside as damaged, and halves of files that a kill left behind."""

    def apply(self) -> None:
        by_file: dict[Path, dict[str, Snapshots | None]] = defaultdict(dict)
        for path, run_id in self.runs:
            by_file[path][run_id] = None
        for (path, run_id), (kept, _) in self.snapshots.items():
            by_file[path][run_id] = kept
        for path, keeps in by_file.items():
            changes = {
                run: _thinned(open_file(path, run), kept) if kept else None
                for run, kept in keeps.items()
            }
            if path.suffix == PACK_SUFFIX:
                _rewrite_pack(path, changes)
            elif data := next(iter(changes.values())):
                publish(path, data, durable=True)
            else:
                path.unlink()
        for path in self.litter:
            path.unlink(missing_ok=True)


def _thinned(file: RunFile, kept: Snapshots) -> bytes:
    record, steps = file.record(), kept.steps(file.last_step)
    snapshots = {
        step: snapshot if kept.nutrient else Snapshot(snapshot.tiles)
        for step, snapshot in record.snapshots.items()
        if step in steps
    }
    return encode(replace(record, snapshots=snapshots), file.attributes)


def plan_pruning(store: RunStore, used: dict[str, list[Snapshots]]) -> Pruning:
    """`used` holds, for each run that some study uses, what those studies keep of it."""
    pruning = Pruning()
    for path, run_id in _entries(store):
        try:
            if run_id not in used:
                pruning.runs[path, run_id] = len(run_bytes(path, run_id))
                continue
            file = open_file(path, run_id)
            steps = {step for wish in used[run_id] for step in wish.steps(file.last_step)}
            kept = Snapshots().joined(steps, any(wish.nutrient for wish in used[run_id]))
            if set(file.snapshot_steps) - steps or (file.has_nutrient and not kept.nutrient):
                freed = len(run_bytes(path, run_id)) - len(_thinned(file, kept))
                pruning.snapshots[path, run_id] = kept, freed
        except DamagedRun:
            continue  # Left for `verify`.
    for folder in store.folders():
        for name in names_in(folder):
            if name.endswith((PARTIAL, DAMAGED_SUFFIX)):
                status = (folder / name).stat()
                if (
                    name.endswith(DAMAGED_SUFFIX)
                    or time.time() - status.st_mtime > ABANDONED_SECONDS
                ):
                    pruning.litter[folder / name] = status.st_size
    return pruning
