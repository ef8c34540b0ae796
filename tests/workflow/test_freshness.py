"""A result is rebuilt when the settings or code behind it have changed, and only then."""

import os
import re
import shutil
import time

import numpy as np
import pytest
from oracles import ROOT

from deepo.suite.config import STUDIES


@pytest.fixture
def copy(quick, new_folder, tmp_path):
    """The results as from a cluster: in another place, with no records and with times in disorder.

    It runs its own copy of the package, which the tests may edit.
    """
    path = shutil.copytree(
        quick.path, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake")
    )
    rng = np.random.default_rng(0)
    for file in sorted(path.rglob("*")):
        os.utime(file, (time.time() + rng.uniform(-1e6, 1e6),) * 2)
    shutil.copytree(ROOT / "deepo", path / "site/deepo")
    return new_folder(path, *quick.configs)


def run(folder, *arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(folder.path / "site")}
    return folder.run("--cores=2", *arguments, env=environment, **options)


def planned(folder, *arguments):
    """The studies that a dry run would simulate, and the figures that it would draw."""
    outputs = " ".join(re.findall(r"output: (.*)", run(folder, "--dry-run", *arguments)))
    return set(re.findall(r"results/(\w+)\.parquet", outputs)), set(
        re.findall(r"(\w+)\.pdf", outputs)
    )


def edit(folder, source, text="EDITED = True\n"):
    with (folder.path / "site/deepo" / source).open("a") as file:
        file.write(text)


def test_a_second_run_has_nothing_to_do(quick):
    assert "Nothing to be done" in quick.run("--cores", "3")


def test_copied_results_are_kept_until_the_config_changes(copy):
    assert "Nothing to be done" in run(copy, "report")
    assert planned(copy, "--config", "stepsize={noise: 1e-6}") == ({"stepsize"}, {"stepsize"})
    assert planned(copy, "--config", "seed=5")[0] == set(STUDIES)
    assert "Nothing to be done" in run(copy, "report")


def test_a_figure_without_its_table_is_redrawn_only_for_other_settings(copy):
    shutil.rmtree(copy.output / "results")
    target = "quick/figures/preview.pdf"
    assert "Nothing to be done" in run(copy, target)
    before = {path: path.read_bytes() for path in copy.output.glob("figures/*")}
    run(copy, target, "--config", "preview={noise: 0.07}")
    assert {path.stem for path in before if path.read_bytes() != before[path]} == {"preview"}
    assert "noise: 0.07" in (copy.output / "results/config.yaml").read_text()
    run(copy, target)
    assert all(path.read_bytes() == before[path] for path in before)


def test_a_table_that_was_replaced_outdates_its_figures(copy):
    before = (copy.output / "results/timing.parquet").read_bytes()
    run(copy, "--force", "quick/results/timing.parquet")
    assert (copy.output / "results/timing.parquet").read_bytes() != before
    assert planned(copy) == (set(), {"timing"})
    (copy.output / "results/preview.parquet").write_bytes(before[:100])
    assert planned(copy) == ({"preview"}, {"timing", "preview"})


@pytest.mark.parametrize("source", ["kernels/machine/algebra.py", "cli/job.py"])
def test_editing_what_all_simulations_use_reruns_them_all(copy, source):
    edit(copy, source)
    assert planned(copy)[0] == set(STUDIES)


def test_editing_one_study_touches_no_other(copy):
    edit(copy, "studies/data/settings.py")
    edit(copy, "studies/timing/figures.py")
    edit(copy, "studies/online/summary.py")
    edit(copy, "studies/paper/report.yaml", "      A longer caption.\n")
    edit(copy, "cli/fit.py")
    assert planned(copy) == ({"data"}, {"data_cost", "data_rate", "timing", "online"})


def test_editing_an_own_file_reruns_its_study(copy):
    (copy.path / "cart.json").write_text((copy.path / "cart.json").read_text() + " ")
    assert planned(copy)[0] == {"methods"}


def test_a_study_is_added_by_its_folder_and_its_section(copy):
    shutil.copytree(ROOT / "docs/examples/coin", copy.path / "site/deepo/studies/coin")
    section = ("--config", "coin={systems: 50, chance: 1}")
    assert planned(copy, *section) == ({"coin"}, {"coin"})
    run(copy, *section)
    page = (copy.output / "results/report.html").read_text()
    assert "The coin showed heads in 50 of 50 throws." in page
    assert "figures/coin.pdf" in page

    edit(copy, "studies/coin/run.py", "raise KeyError('the coin is lost')\n")
    printed = run(copy, *section, code=1)
    assert "the coin is lost" in printed
    assert "results/logs/coin-" in printed
