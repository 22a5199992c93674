"""The installed package, outside the checkout; and the tutorial as it is printed."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support import BIN, ROOT, run, table

pytestmark = pytest.mark.slow


@pytest.fixture
def repository(tmp_path):
    """The files as they are now, committed or not."""
    listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    copy = tmp_path / "source"
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    run("git", "init", "-q", cwd=copy)
    run("git", "add", ".", cwd=copy)
    run("git", "-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-qm.", cwd=copy)
    return copy


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_init_and_sweep_in_a_clean_environment(way, repository, tmp_path):
    package = f"git+{repository.as_uri()}"
    if way == "wheel":
        run(BIN / "uv", "build", "--wheel", "--out-dir", tmp_path, cwd=repository)
        [package] = tmp_path.glob("*.whl")
    run(BIN / "uv", "venv", "--python", sys.executable, "clean", cwd=tmp_path)
    run(BIN / "uv", "pip", "install", "--python", "clean", package, cwd=tmp_path, seconds=600)
    shutil.rmtree(repository)
    folder, biofilm = tmp_path / "my études", tmp_path / "clean/bin/biofilm"
    folder.mkdir()
    run(biofilm, "init", cwd=folder)
    assert "exists already" in run(biofilm, "init", cwd=folder, ok=False)
    assert (folder / "study.yaml").read_text().count("#") > 10
    run(biofilm, "sweep", "study.yaml", cwd=folder, seconds=600)
    assert len(table(folder / "results/study")) == 108
    assert 'id="explorer"' in (folder / "results/study/report.html").read_text()


def test_the_tutorial(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for block in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        run("bash", "-euc", block, cwd=tmp_path)
    study = (tmp_path / "flow-cell.yaml").read_text()
    for block in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL):
        assert block in study
    found = table(tmp_path / "results/flow-cell", "compare")
    found = found[found["measure"] == "biomass_um"].set_index(["reading", "physical.flow_rate"])
    assert found.loc[("calibrated", 240), "difference_low"] > 0
    assert (found.loc["literal", "reached_size_limit"] == 16).all()
    rows = re.findall(r"(?m)^\| (\d+) \| (\S+) \| (\S+) \| (\S+) \((\S+) to (\S+)\) \|$", page)
    assert rows
    for row in rows:
        columns = ["baseline_mean", "mean", "difference", "difference_low", "difference_high"]
        stated = [float(value) for value in row[1:]]
        assert found.loc[("calibrated", int(row[0])), columns].tolist() == pytest.approx(
            stated, abs=0.006
        )
    assert (tmp_path / "milled.gif").exists()
