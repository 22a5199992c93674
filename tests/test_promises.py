"""What a release offered stays: its import paths, names and arguments."""

import importlib
import inspect
import json
from functools import reduce

import pytest

import biofilm_core
from tests.support import ROOT

# For each module, its public names, and each function's arguments: `*` keyword only, `?` optional.
RELEASED = json.loads((ROOT / "tests/data/released-names.json").read_text(encoding="utf-8"))


def check_arguments(function, released):
    signature = inspect.signature(getattr(function, "py_func", function))
    words = released.split()
    names = [word.strip("*?") for word in words]
    positional = [word.strip("?") for word in words if not word.startswith("*")]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(**dict.fromkeys(names))
    signature.bind(**{name: None for name, w in zip(names, words, strict=True) if "?" not in w})


@pytest.mark.parametrize("path", RELEASED)
def test_every_released_name_still_works(path):
    module = importlib.import_module(path)
    for name, arguments in RELEASED[path].items():
        found = reduce(getattr, name.split("."), module)
        if arguments is not None:
            check_arguments(found, arguments)


FUNCTIONS = {
    "flow_field": "tiles *periodic_x? *periodic_y? *tolerance? *patch?",
    "measure": "tiles *plugins? *nutrient? *periodic_x? *periodic_y?",
    "measure_stacks": "stacks *times? *interval? *pictures?",
    "movie": "run path *every? *fps? *plugins? *results? *flow?",
    "nutrient_field": RELEASED["biofilm_core.api"]["nutrient_field"],
    "open_run": "path *results?",
    "open_study": "folder",
    "run_study": "study *results? *cores?",
    "save_run": "run path",
    "show": "run snapshot? *ax? *results? *flow?",
    "simulate": "seed? *replicate? *snapshots? *threads? *start? *plugins? *measure_every? "
    "*sloughing_events?",
    "snakefile": "",
}
ERRORS = ["BiofilmError", "DamagedRun", "InputError", "PluginError", "SolverError", "StoreError"]
TILE_CODES = ["FLUID", "SUBSTRATUM", "CELL", "PRODUCER", "INACTIVE"]


def test_the_public_names_are_these_and_the_api_page_has_them():
    assert dir(biofilm_core) == sorted([*FUNCTIONS, *ERRORS, *TILE_CODES, "extend"])
    for name, arguments in FUNCTIONS.items():
        check_arguments(getattr(biofilm_core, name), arguments)
    assert all(issubclass(getattr(biofilm_core, n), biofilm_core.BiofilmError) for n in ERRORS)
    assert [getattr(biofilm_core, name) for name in TILE_CODES] == [0, 1, 2, 3, 4]
    assert {"Tile", "measure", "rule"} <= set(biofilm_core.extend.__all__)
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in dir(biofilm_core) if f"`{name}" not in page] == []


def test_an_old_path_gives_the_same_module_as_the_new_one():
    from biofilm_core.spec.lab.flow import water

    from biofilm_core.core import errors as moved
    from biofilm_core.lab import duct
    from biofilm_core.spec import errors

    assert errors is moved
    assert water is duct.water
    assert moved.__name__ == "biofilm_core.core.errors"
