"""Whole studies from Python, and one that the first release stored."""

import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import biofilm_core as bio
from biofilm_core.execution.simulation import Simulation
from biofilm_core.execution.worker import Worker
from biofilm_core.pipeline.stages import STAGES
from biofilm_core.store.locks import acquired
from tests.support import FEW_FIGURES, ROOT, SMALL, run, table, tables, tabulate, write_study

STUDY = {"replicates": 2, "model": SMALL, "figures": FEW_FIGURES}


def handlers():
    return [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]


def written(folder):
    return {file: (folder / file).stat().st_mtime_ns for stage in STAGES for file in stage.files}


def test_a_mapping_runs_to_its_report_and_only_what_is_stale_is_redone(tmp_path):
    before, folder = handlers(), tmp_path / "study"
    found = bio.run_study(STUDY | {"seed": np.int64(2)}, results=tmp_path, cores=1)
    assert found.identical(bio.open_study(folder))
    assert found.run_id[1] == bio.simulate(2, replicate=1, **SMALL).attrs["run_id"]
    assert handlers() == before
    acquired(folder / "work/lock").release()
    first = written(folder)
    (folder / "report.html").unlink()
    with ThreadPoolExecutor() as thread:
        thread.submit(bio.run_study, STUDY | {"seed": 2}, results=tmp_path).result()
    assert [name for name, at in written(folder).items() if at != first[name]] == ["report.html"]


def test_ctrl_c_is_passed_on_and_leaves_the_study_free(tmp_path, monkeypatch):
    before, produce = handlers(), Worker._produce
    monkeypatch.setattr(
        Worker, "_produce", lambda *args: signal.raise_signal(signal.SIGINT) or produce(*args)
    )
    with pytest.raises(KeyboardInterrupt):
        bio.run_study(STUDY, results=tmp_path, cores=1)
    assert handlers() == before
    acquired(tmp_path / "study/work/lock").release()


@pytest.mark.slow
def test_failed_runs_raise_once_the_report_shows_them(tmp_path, monkeypatch):
    monkeypatch.setattr(Worker, "_produce", lambda *arguments: 1 / 0)
    with pytest.raises(bio.BiofilmError, match="2 of 2 runs failed"):
        bio.run_study(STUDY, results=tmp_path, cores=1)
    assert (tmp_path / "study/report.html").exists()


@pytest.mark.slow
def test_a_script_needs_no_main_guard_where_workers_are_spawned(tmp_path):
    path = write_study(tmp_path)
    (tmp_path / "script.py").write_text(
        "import biofilm_core as bio\n"
        "from biofilm_core.execution import local\n"
        "local.START_METHOD = 'spawn'\n"
        "print('started')\n"
        "bio.run_study('study.yaml', cores=2)\n"
    )
    assert run(sys.executable, "script.py", cwd=tmp_path).count("started") == 1
    assert tables(tmp_path / "results/study") == tables(tabulate(path, tmp_path / "one core"))


def test_a_study_of_the_first_release_opens_whole_and_is_corrected_from_its_runs(
    tmp_path, monkeypatch
):
    shutil.copytree(ROOT / "tests/data/release-0.1.0", tmp_path, dirs_exist_ok=True)
    results, folder = tmp_path / "results", tmp_path / "results/released"
    old = table(folder)
    with pytest.warns(UserWarning, match="release with faults"):
        study = bio.open_study(folder)
    assert sorted(filter(None, study.run_id.values.flat)) == sorted(old["run_id"])
    assert study.biomass.sum() == pytest.approx(old["biomass"].sum())
    for row in old.itertuples():
        assert bio.open_run(row.run_id, results=results).cells[-1] == row.cells

    simulated, advance = [], Simulation.advance
    monkeypatch.setattr(
        Simulation, "advance", lambda s, *a: simulated.append(s.run.id) or advance(s, *a)
    )
    new = table(tabulate(tmp_path / "released.yaml", results))
    assert not set(simulated) & set(old["run_id"])
    assert tables(folder) == tables(tabulate(tmp_path / "released.yaml", tmp_path / "fresh"))
    gone = [rows.set_index("run_id").query("tau_over_sigma == 30") for rows in (old, new)]
    assert set(gone[0]["regime"]) == {"washed_out"}
    assert gone[0]["late_cells"].min() > 0 == gone[1]["late_cells"].max()
