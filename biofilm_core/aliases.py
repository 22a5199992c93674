"""Where the modules and names of earlier releases are now. Entries are never removed."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    # Modules. A package that is gone stands for nothing, and only holds its old modules.
    "stages": "",
    "spec.lab": "",
    "execution.pilot": "pipeline.pilot",
    "jit": "core.jit",
    "model.adhesion": "model.rules.adhesion",
    "model.bits": "model.engine.bits",
    "model.differentiation": "model.rules.differentiation",
    "model.division": "model.rules.division",
    "model.erosion": "model.rules.erosion",
    "model.nutrient.lanes": "model.engine.lanes",
    "model.random": "model.engine.random",
    "model.sloughing": "model.rules.sloughing",
    "model.team": "model.engine.team",
    "spec.cost": "study.cost",
    "spec.designs": "study.designs",
    "spec.errors": "core.errors",
    "spec.keys": "lab.keys",
    "spec.lab.derive": "lab.derive",
    "spec.lab.files": "lab.files",
    "spec.lab.flow": "lab.duct",
    "spec.lab.height_map": "lab.instruments.height_map",
    "spec.lab.physical": "lab.physical",
    "spec.lab.resample": "lab.instruments.resample",
    "spec.lab.resolve": "lab.resolve",
    "spec.lab.scan": "lab.instruments.scan",
    "spec.lab.stack": "lab.instruments.stack",
    "spec.lab.text_table": "lab.instruments.text_table",
    "spec.lab.tiff": "lab.instruments.tiff",
    "spec.openings": "study.openings",
    "spec.output": "spec.snapshots",
    "spec.questions": "study.questions",
    "spec.schema": "core.schema",
    "spec.settings": "study.settings",
    "spec.site": "execution.site",
    "spec.state": "spec.records",
    "spec.study": "study.study",
    "spec.sweep": "study.axes",
    "spec.tiles": "core.tiles",
    "spec.units": "core.units",
    "spec.yaml_file": "study.yaml_file",
    "stages.compare": "tools.compare",
    "stages.doctor": "tools.doctor",
    "stages.explore": "pipeline.stages.explore",
    "stages.frames": "tools.frames",
    "stages.measure": "tools.stacks",
    "stages.paper": "tools.scorecard",
    "stages.plan": "tools.plan",
    "stages.plot": "pipeline.stages.plot",
    "stages.reduce": "pipeline.stages.reduce",
    "stages.report": "pipeline.stages.report",
    "stages.rounds": "pipeline.rounds",
    "stages.runs_table": "pipeline.runs_table",
    "stages.schedule": "pipeline.stages.deal",
    "stages.simulate": "pipeline.stages.simulate",
    "stages.start": "tools.examples",
    "stages.status": "tools.status",
    "stages.sweep": "pipeline.driver",
    "stages.usage": "tools.usage",
    "store.receipts": "pipeline.receipts",
    "store.reconcile": "pipeline.stages.prepare",
    "store.tables": "pipeline.tables",
    "store.workspace": "pipeline.workspace",
    # Single names, by the module that they would be in today.
    "cli.looking:USUAL_FRAMES": "tools.frames:USUAL_FRAMES",
    "cli.results:measure": "cli.microscopy:measure",
    "cli.stages:schedule": "cli.stages:deal",
    "core.jit:lean": "core.jit:inlined",
    "execution.worker:compile_kernels": "execution.compiling:compile_kernels",
    "execution.worker:load_kernels": "execution.compiling:load_kernels",
    "figures.movie:Stage": "figures.movie:Screen",
    "lab.instruments.text_table:read_numbers": "lab.instruments.heights.blocks:read_numbers",
    "lab.instruments.stack:MOST_TILES": "lab.instruments.tiling:MOST_TILES",
    "lab.instruments.stack:colony_from_file": "lab.instruments.stack_colony:colony_from_file",
    "lab.instruments.stack:on_tiles": "lab.instruments.tiling:on_tiles",
    "lab.instruments.stack:segmented": "lab.instruments.threshold:segmented",
    "model.nutrient.relaxation:AHEAD": "model.nutrient.stencil:AHEAD",
    "model.nutrient.relaxation:CACHED_BLOCKS": "model.nutrient.wavefront:CACHED_BLOCKS",
    "model.nutrient.relaxation:CHUNK": "model.nutrient.stencil:CHUNK",
    "model.nutrient.relaxation:STARVED": "model.nutrient.stencil:STARVED",
    "pipeline.driver:JOBS_AT_A_TIME": "pipeline.workflow:JOBS_AT_A_TIME",
    "pipeline.driver:become_snakemake": "pipeline.workflow:become_snakemake",
    "pipeline.driver:shipped": "pipeline.workflow:shipped",
    "pipeline.stages.deal:schedule": "pipeline.stages.deal:deal",
    "pipeline.stages.plot:ATLAS_PIXELS": "figures.atlas:ATLAS_PIXELS",
    "pipeline.stages.prepare:release": "pipeline.locks:release",
    "spec.rules:PHASE_TARGETS": "spec.phases:PHASE_TARGETS",
    "spec.rules:Phase": "spec.phases:Phase",
    "study.cost:byte_size": "core.text:byte_size",
    "study.cost:duration": "core.text:duration",
    "study.questions:QUESTIONS": "study.question_table:QUESTIONS",
}
_PREFIX = f"{__package__}."
_WITH_OLD_NAMES = {key.partition(":")[0] for key in MOVED if ":" in key}


def _imported(place: str) -> Any:
    module, _, name = place.partition(":")
    found = importlib.import_module(_PREFIX + module)
    return getattr(found, name) if name else found


class _OldModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        """Python hands out what stands in `sys.modules`, so both paths give one module."""
        if place := MOVED[module.__name__.removeprefix(_PREFIX)]:
            sys.modules[module.__name__] = _imported(place)


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def old_name(name: str) -> Any:
            if place := MOVED.get(f"{module.__name__.removeprefix(_PREFIX)}:{name}"):
                return _imported(place)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        super().exec_module(module)
        vars(module)["__getattr__"] = old_name


class Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        own = name.removeprefix(_PREFIX)
        if own in MOVED:
            return ModuleSpec(name, _OldModule(), is_package=not MOVED[own])
        found = PathFinder.find_spec(name, path) if own in _WITH_OLD_NAMES else None
        if found and found.origin:
            found.loader = _WithOldNames(name, found.origin)
        return found
