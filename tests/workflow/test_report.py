"""report.html in headless Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from biofilm_core.pipeline.stages import explore
from biofilm_core.pipeline.stages.plot import plot_study
from biofilm_core.pipeline.stages.report import write_report
from biofilm_core.pipeline.workspace import Workspace
from tests.support import QUESTIONS, SMALL_3D, table, tabulate, write_study

HOSTILE = "=</script><img src=x onerror=alert(1)> $a^$"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """The report, moved away from its folder and offline. Any error or request fails the test."""
    page, trouble = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("request", lambda r: r.url.endswith("alone.html") or trouble.append(r.url))

    def show(**keys):
        space = Workspace(tabulate(write_study(tmp_path, **keys), tmp_path / "results"))
        plot_study(space)
        write_report(space)
        page.goto(shutil.copy(space.folder / "report.html", tmp_path / "alone.html").as_uri())
        page.wait_for_selector("#run")
        return page, table(space.folder)

    yield show
    page.close()
    assert not trouble


def pixels(page, selector):
    return page.eval_on_selector(selector, "canvas => canvas.toDataURL()")


@pytest.mark.slow
def test_choose_axes_slide_click_and_play(opened):
    cases = {"plain": {}, HOSTILE: {"beta": 0.9}}
    sweep = {"tau_over_sigma": [0.3, 1, 50], "concentration": [1, 2, 3], "case": cases}
    page, runs = opened(sweep=sweep, figures={"measures": "biomass", "dpi": 50})
    runs = runs.set_index(["tau_over_sigma", "concentration", "case", "replicate"])
    page.click("#map", position={"x": 130, "y": 20})
    expect(page.locator("#point h3")).to_have_text("shear τ/σ: 0.3; nutrient Ĉ: 3; case: plain")
    expect(page.locator(".replicate")).to_have_count(2)
    page.locator(".replicate").nth(1).click()
    run = runs.loc[0.3, 3, "plain", 1]
    expect(page.locator("#reason")).to_have_text(f"Why: {run['reason']}")
    expect(page.locator("#run")).to_contain_text(f"{run['cells']:,} cells at step 30")
    expect(page.locator(".course")).to_have_count(4)
    expect(page.locator("#frame")).to_have_text("step 20")  # It plays by itself.
    frames = []
    for index in "03":
        page.fill("#run input", index)
        frames.append(pixels(page, "#animation"))
    assert frames[0] != frames[1]

    page.fill(".slider input", "1")
    expect(page.locator("#point h3")).to_contain_text(f"nutrient Ĉ: 3; case: {HOSTILE}")
    page.select_option("#y", "case")
    expect(page.locator(".slider")).to_have_text("nutrient Ĉ 3")
    page.press("#map", "ArrowRight")
    expect(page.locator("#run")).to_contain_text(runs.loc[1, 3, f"'{HOSTILE}", 0]["regime"])
    before = pixels(page, "#map")
    page.select_option("#colour", "biomass (tiles)")
    assert pixels(page, "#map") != before
    expect(page.locator("#legend")).to_contain_text("exactly 0")
    colour = "(map, x) => [...map.getContext('2d').getImageData(x, 330, 1, 1).data]"
    grown, washed_out = (page.eval_on_selector("#map", colour, x) for x in (190, 490))
    assert washed_out == [255] * 4 != grown


def test_doubt_is_hatched_and_the_measures_behind_a_label_are_offered(opened):
    # So wide a margin puts this film in doubt, but never a run that washed out.
    limits = {"flat_relief": 0, "borderline": 1}
    keys = {"classifier": limits, "figures": {"measures": "biomass", "dpi": 50}}
    page, runs = opened(sweep={"tau_over_sigma": [0.3, 50]}, replicates=1, **keys)
    grown, washed_out = runs.to_dict("records")
    assert washed_out["regime"] == "washed_out"
    expect(page.locator("#point")).to_contain_text(f"Doubtful: nearly {grown['runner_up']}.")
    expect(page.locator("#legend")).to_contain_text("doubtful")
    row = "(map, x) => new Set(map.getContext('2d').getImageData(x, 100, 20, 1).data).size"
    hatched, plain = (page.eval_on_selector("#map", row, x) for x in (200, 450))
    assert hatched > 4 >= plain
    folding = grown["late_mean_thickness_occupied"] * grown["late_surface_to_volume"]
    expect(page.locator("#behind")).to_contain_text(f"late folding {folding:.3g};")
    expect(page.locator("#shapes canvas")).to_have_count(6)
    page.click("#shapes button:has-text('folding')")
    expect(page.locator("#colour")).to_have_value("late folding")
    assert page.eval_on_selector("#map", row, 200) <= 4
    page.press("#map", "ArrowRight")
    expect(page.locator("#behind")).to_be_empty()
    expect(page.locator("#point")).not_to_contain_text("Doubtful")


@pytest.mark.parametrize("keys", [{"model": SMALL_3D}, QUESTIONS["design"]], ids=["3D", "design"])
def test_no_axes_or_no_grid(opened, keys):
    page, runs = opened(**keys)
    page.click("#map")
    assert page.inner_text("#run").split()[-1] in set(runs["run_id"])
    expect(page.locator("#animation")).to_be_visible()


def test_a_tight_budget_costs_pictures_but_no_replicate_or_reason(opened, monkeypatch):
    monkeypatch.setattr(explore, "BUDGET", 100)
    page, runs = opened(replicates=3)
    expect(page.locator(".replicate")).to_have_count(3)
    assert page.inner_text("#reason").removeprefix("Why: ") in set(runs["reason"])
    expect(page.locator("#run")).to_contain_text("biofilm movie")
