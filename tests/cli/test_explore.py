import csv
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import distributed
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from urban_massing import generate, load_recipe, save_recipe
from urban_massing.cli import main
from urban_massing.core.explore.breeding import offspring
from urban_massing.core.explore.evaluation import flattened
from urban_massing.core.explore.workers import _Processes

SMALL = ["--set", "site.size=170,130"]
SEARCH = [
    *("quarter", *SMALL, "--variants", "24"),
    *("--vary", "massing.max_floors=2..9", "--vary", "streets.width_local=8..20"),
    *("--maximise", "floor_area", "--minimise", "street_share"),
]
NASTY = "</script><img src=x onerror=document.title=1>"


def explore(folder, *words, jobs=1):
    assert main(["explore", *map(str, words), "-o", str(folder), "--jobs", str(jobs)]) == 0
    with (folder / "variants.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def outputs(folder):
    files = [folder / "variants.csv", folder / "index.html", *sorted(folder.glob("recipes/*.toml"))]
    return [path.read_bytes() for path in files]


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    assert len(explore(folder, *SEARCH)) == 24
    return folder


def test_a_sweep_has_every_combination_and_each_recipe_repeats_it(tmp_path, capsys):
    words = [
        "--vary",
        "massing.rule=7013,5012",
        "--vary",
        "streets.method=plan,cluster",
        "--seeds",
        2,
    ]
    rows = explore(tmp_path, "quarter", *SMALL, *words, "--json")
    assert len({(row["massing.rule"], row["streets.method"], row["seed"]) for row in rows}) == 8
    for row in json.loads(capsys.readouterr().out):
        assert flattened(generate(tmp_path / row["recipe"]).metrics).items() <= row.items()


def test_several_processes_give_the_same(searched, tmp_path):
    explore(tmp_path, *SEARCH, jobs=2)
    assert outputs(tmp_path) == outputs(searched)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same(searched, tmp_path):
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        explore(tmp_path, *SEARCH, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 24
    assert outputs(tmp_path) == outputs(searched)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same(searched, tmp_path):
    run = subprocess.Popen(
        [sys.executable, "-m", "urban_massing", "explore", *SEARCH, "-o", tmp_path]
    )
    while len(kept := list(tmp_path.glob("results/*.json"))) < 8:
        assert run.poll() is None
        time.sleep(0.005)
    run.kill()
    run.wait()
    assert not (tmp_path / "variants.csv").exists()
    stamps = [path.stat().st_mtime_ns for path in kept]
    explore(tmp_path, *SEARCH)
    assert outputs(tmp_path) == outputs(searched)
    assert [path.stat().st_mtime_ns for path in kept] == stamps


def test_a_failing_variant_is_recorded(tmp_path, capsys):
    rows = explore(tmp_path, "quarter", "--vary", "site.size=[170,130],[2,2],[150,130]")
    assert [bool(row["error"]) for row in rows] == [False, True, False]
    assert "Variant 2 failed: The site" in capsys.readouterr().err


class Fatal:
    def __reduce__(self):
        return os._exit, (1,)


@pytest.mark.slow
def test_a_dying_process_costs_only_its_variant():
    small = {"site": {"size": [90, 70]}}
    with ExitStack() as stack:
        outcomes = dict(_Processes(2, (), stack)({"a": small, "b": Fatal(), "c": small}))
    assert {name: "error" in own for name, own in outcomes.items()} == {
        "a": False,
        "b": True,
        "c": False,
    }


def test_children_take_after_both_parents(tmp_path):
    parents = [load_recipe("quarter", {"massing.rule": rule}) for rule in ("8114", "3000")]
    rng = np.random.default_rng(0)
    rules = [load_recipe(offspring(parents, rng)).massing.rule for _ in range(100)]
    inherited = [
        all(d in pair for d, *pair in zip(rule, "8114", "3000", strict=True)) for rule in rules
    ]
    assert 70 < sum(inherited) < 100
    assert {"8104", "3110"} <= set(rules)
    rows = explore(tmp_path, "quarter", *SMALL, "--cross", "old-town", "--variants", 8)
    assert {load_recipe(tmp_path / row["recipe"]).streets.method for row in rows} == {
        "plan",
        "vernetzer",
    }


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "massing.rul=1,2"], "Did you mean massing.rule"),
        (["--vary", "massing.max_floors=0..4"], "massing.max_floors = 0"),
        (["--maximise", "floorarea"], "Did you mean 'floor_area'"),
        (["--seeds", "100000"], "past the limit"),
        (["--scheduler", "nonsense://"], "Check the address"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, capsys, words, message):
    assert main(["explore", "quarter", *words, "-o", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_exploration_is_not_overwritten(searched, capsys):
    before = outputs(searched)
    assert main(["explore", "quarter", "-o", str(searched)]) == 2
    assert "another exploration" in capsys.readouterr().err
    assert outputs(searched) == before


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_page_in_a_browser(tmp_path):
    recipe = tmp_path / "<b>&amp;.toml" if os.name != "nt" else tmp_path / "&amp;.toml"
    save_recipe({"site": {"size": [170, 130]}, "fields": [{}]}, recipe)
    names = ["--vary", f'fields.1.name="{NASTY}","=1+1"', "--vary", "massing.max_floors=9,2,10"]
    rows = explore(tmp_path / "out", recipe, *names, "--maximise", "floor_area")
    assert {row["fields.1.name"] for row in rows} == {NASTY, "'=1+1"}
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        faults, requests = [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "out" / "index.html").as_uri())
        assert page.title() == page.inner_text("h1") == f"Variants of {recipe.stem}"
        assert page.get_by_role("cell", name=NASTY).count() == 3
        assert page.evaluate("[...document.images].map(i => i.naturalWidth)") == [400] * 7
        assert (page.locator("circle").count(), page.locator("circle.best").count()) == (6, 2)
        for floors in (["2", "9", "10"], ["10", "9", "2"]):
            page.get_by_role("button", name="massing.max_floors").click()
            assert page.locator("td:nth-last-child(2)").all_inner_texts()[::2] == floors
        page.select_option("#y", "massing.max_floors")
        page.locator("circle[data-variant='5']").click()
        assert page.inner_text("aside a") == "Variant 5: recipes/0005.toml"
        assert page.locator("tr.chosen").get_attribute("data-variant") == "5"
    assert (faults, [url for url in requests if not url.startswith(("data:", "file:"))]) == ([], [])
