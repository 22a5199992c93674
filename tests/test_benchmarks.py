"""The benchmarks reach into the product, and so must be seen to follow it. No time is judged."""

import importlib

import pytest

from benchmarks import runs, solver
from biofilm_core.spec.model import Model
from tests.support import ROOT, SMALL


@pytest.mark.parametrize("name", [path.stem for path in sorted(ROOT.glob("benchmarks/[a-z]*.py"))])
def test_each_finds_what_it_imports(name):
    assert importlib.import_module(f"benchmarks.{name}").__doc__


def test_the_parts_of_a_step_lie_within_it():
    seconds, updates = solver._clocked_run(Model.from_keys(**SMALL))
    assert {len(taken) for taken in seconds.values()} == {SMALL["steps"]}
    assert (sum(seconds[name] for name in solver.PARTS) <= seconds["step"]).all()
    assert updates > 0


def test_a_row_of_the_solvers_table_is_made(monkeypatch):
    monkeypatch.setattr(solver, "ROUNDS", 1)
    ratios, shares = solver.measured(Model.from_keys(**SMALL), streaming=1e9)
    assert [cell.count("×") for cell in ratios] == [0, 3, 1, 1, 1, 0]
    assert sum(map(int, shares)) == pytest.approx(100, abs=3)


def test_measuring_is_part_of_a_run():
    assert 0 < runs.measuring_share(SMALL, 0) < 100
