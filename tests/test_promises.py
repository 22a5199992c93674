"""What a release offered stays: its import paths, names and arguments."""

import importlib
import inspect
import json
from functools import reduce

import pytest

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


def test_an_old_path_gives_the_same_module_as_the_new_one():
    from biofilm_core.spec.lab.flow import water

    from biofilm_core.core import errors as moved
    from biofilm_core.lab import duct
    from biofilm_core.spec import errors

    assert errors is moved
    assert water is duct.water
    assert moved.__name__ == "biofilm_core.core.errors"
