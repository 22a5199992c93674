"""A plug-in's digest follows all that its function does, so that no stale result is reused."""

import runpy

import pytest

from biofilm_core.spec.plugins.loading import PluginFile, load

HEAD = """
import collections, dataclasses, enum, functools, types, typing
import numba, numpy as np, pydantic
from biofilm_core.extend import measure
"""
WAYS = [
    "class P: k = 1000\nh = lambda: P.k",
    "class P: _k = 1000\nh = lambda: P._k",
    "class P(enum.IntEnum): k = 1000\nh = lambda: P.k.value",
    "class P(enum.Enum): k = 1000\nh = lambda: P.k.value",
    "class P(typing.NamedTuple): k: int = 1000\nh = lambda: P().k",
    "class P(typing.NamedTuple):\n k: int\n def f(self): return 1000\np = P(1)\nh = lambda: p.f()",
    "@dataclasses.dataclass(slots=True)\nclass P: k: int\np = P(1000)\nh = lambda: p.k",
    "class P:\n @staticmethod\n def f(): return 1000\nh = lambda: P.f()",
    "class P:\n @classmethod\n def f(cls): return 1000\nh = P.f",
    "class P:\n @property\n def k(self): return 1000\nh = lambda: P().k",
    "class B:\n def f(self): return 1000\nclass P(B): pass\nh = lambda: P().f()",
    "class P:\n def __init__(self, k): self.k = k\n def f(self): return self.k\nh = P(1000).f",
    "class P: _k_ = 1000\nh = lambda: P._k_",
    "class P(pydantic.BaseModel): k: int = 1000\nh = lambda: P().k",
    "table = collections.defaultdict(lambda: 1000)\nh = lambda: table[1]",
    "def h(): return h.k\nh.k = 1000",
    "g = np.frompyfunc(lambda x: 1000, 1, 1)\nh = lambda: g(1)",
    "@functools.singledispatch\ndef g(x): pass\n"
    "@g.register(int)\ndef _(x): return 1000\nh = lambda: g(1)",
    "def g(): return 1000\nspace = types.SimpleNamespace(g=g)\nh = lambda: space.g()",
    "def h(*, k=1000): return k",
    "@np.vectorize\ndef g(x): return 1000\nh = lambda: g(1)",
    "@numba.njit\ndef h(): return 1000",
    "@numba.vectorize\ndef g(x): return 1000\nh = lambda: g(1)",
    "@functools.cache\ndef h(): return 1000",
    "def g(k): return k\nh = functools.partial(g, k=1000)",
    "def g(): return 1000\nh = functools.partial(g)",
    "get = {1: 1000}.get\nh = lambda: get(1)",
    "table = np.array([[1000], None], object)\nh = lambda: table[0][0]",
    "def twice(f):\n @functools.wraps(f)\n def g(): return 1000 * f()\n return g\n"
    "@twice\ndef h(): return 1",
]


def written(folder, helper):
    path = folder / "mine.py"
    path.write_text(f"{HEAD}{helper}\n@measure\ndef mass(snapshot): return h()\n")
    return PluginFile(str(path), "mine.py")


def digest(plugin):
    return load([plugin]).measures[0].source


@pytest.mark.parametrize("helper", WAYS)
def test_an_edit_shows_however_the_value_is_reached(tmp_path, helper):
    texts = helper, f"# A remark.\n{helper}", helper.replace("1000", "2000")
    first, remarked, edited = (digest(written(tmp_path, text)) for text in texts)
    assert first == remarked != edited


def test_a_function_that_was_imported_before_an_edit_is_not_taken_for_the_edited(tmp_path):
    file = written(tmp_path, "def h(): return np.e < 1000")
    used, unused, moved = (runpy.run_path(file.path)["mass"] for _ in range(3))
    before = digest(used)
    assert before == digest(file)
    written(tmp_path, "\n\n\ndef h(): return np.e < 1000")
    assert digest(moved) == before
    edited = digest(written(tmp_path, "def h(): return np.e <= 1000"))
    assert digest(used) == before != edited != digest(unused)


def test_an_edit_that_only_swaps_known_attributes_shows_too(tmp_path):
    file = written(tmp_path, "def h(): return np.e * np.pi + np.e")
    imported = runpy.run_path(file.path)["mass"]
    edited = written(tmp_path, "def h(): return np.e * np.pi + np.pi")
    assert digest(edited) != digest(imported)
