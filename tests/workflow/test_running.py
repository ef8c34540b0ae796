"""What survives a kill, and what works outside the checkout."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from oracles import ROOT

from deepo.suite.config import STUDIES


def test_a_bad_config_is_refused_before_anything_is_made(new_folder, tmp_path):
    text = new_folder(tmp_path).run("--cores", "1", "--config", "paper={sample: 3}", code=1)
    assert "paper.sample: unknown key" in text
    assert "Traceback" not in text
    assert not (tmp_path / "quick").exists()


def test_reproduce_reads_a_config_saved_as_utf16(tmp_path):
    (tmp_path / "mine.yaml").write_text("output: café", encoding="utf-16")
    command = ["-m", "deepo", "reproduce", "--configfile", "mine.yaml", "--cores", "1", "config"]
    subprocess.run([sys.executable, *command], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "café/results/config.yaml").exists()


@pytest.mark.parametrize(
    "arguments", ["--config seed=1 --cores 1 preview", "-c 1 --config seed=1 output=. preview"]
)
def test_reproduce_keeps_a_target_apart_and_saves_the_config(arguments, tmp_path):
    command = [sys.executable, "-m", "deepo", "reproduce", *arguments.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "seed: 1" in (tmp_path / "results/config.yaml").read_text()
    assert [path.name for path in tmp_path.glob("results/*.parquet")] == ["preview.parquet"]


def test_a_sites_resources_are_kept_and_hanging_methods_get_their_time(new_folder, tmp_path):
    text = new_folder(tmp_path).run(
        *("methods", "preview", "-n", "-c1", "--config", "methods={outside: {a: 'math:sin'}}"),
        *("--default-resources", "slurm_extra='--mail-type=FAIL'", "runtime=45"),
    )
    assert re.search(r"slurm_extra=--mail-type=FAIL --exclusive.*runtime=55", text)
    assert re.search(r"slurm_extra=--mail-type=FAIL,.*runtime=45", text)


def test_a_run_is_brief_and_ends_with_its_findings(quick):
    assert len(quick.printed.splitlines()) < 80
    assert re.search(r"about \d+:\d\d left", quick.printed)
    assert re.search(r"statements that the paper makes.*report\.html", quick.printed, re.DOTALL)


def test_one_core_a_rival_and_a_kill_change_no_table(quick, new_folder, tmp_path):
    folder = new_folder(tmp_path)
    names = [
        f"results/{study}.parquet"
        for study in STUDIES
        if not (STUDIES[study].timed or STUDIES[study].unrepeatable)
    ]
    arguments = ["--cores", "1", *(f"quick/{name}" for name in names)]
    first = subprocess.Popen(
        [*folder.command, *arguments],
        cwd=tmp_path,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    )
    try:
        while len(list(folder.output.glob("results/logs/*"))) < 2:
            assert first.poll() is None
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGSTOP)  # in the middle of a job, with the lock held
        assert "another run is writing" in folder.run(*arguments, code=1)
        assert "digraph" in folder.run("--dag")
        assert "rates.parquet" in folder.run("--summary")
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()
    folder.run(*arguments)
    for name in names:
        assert (folder.output / name).read_bytes() == (quick.output / name).read_bytes(), name


@pytest.fixture
def installed(tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--no-index", "--target", tmp_path / "site", ROOT], check=True)
    return tmp_path / "site"


def test_the_wheel_runs_the_workflow_in_any_folder(quick, installed, tmp_path):
    command = [installed / "bin/deepo", "reproduce", "--quick", "--cores", "2", "preview", "-p"]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert str(installed / "deepo/_workflow") in done.stderr
    assert "deepo.cli.job simulate" in done.stdout + done.stderr  # -p was passed on
    for name in ("results/preview.parquet", "figures/preview.pdf"):
        assert (tmp_path / "quick" / name).read_bytes() == (quick.output / name).read_bytes()


def test_one_command_leads_from_an_own_method_to_a_leaderboard(tmp_path):
    page = (ROOT / "docs/own-methods.md").read_text()
    source = shutil.copy(ROOT / "docs/examples/ridge.py", tmp_path)
    assert Path(source).read_text() in page
    [shown] = re.findall(r"^deepo (reproduce .*ridge.*)", page, re.MULTILINE)
    command = [sys.executable, "-m", "deepo", *shlex.split(shown), "--quick"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    board = pd.read_csv(tmp_path / "quick/results/summaries/arena.csv").set_index("method")
    assert (len(board), board.failed.sum()) == (7, 0)
    assert board.stabilising["ridge"] > 0.4
    assert "ridge" in (tmp_path / "quick/results/summaries/arena.tex").read_text()
