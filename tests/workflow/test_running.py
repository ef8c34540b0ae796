"""What reruns, what survives a kill, and what works outside the checkout."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
from oracles import ROOT

from deepo.suite.config import STUDIES


def planned(quick, *arguments, **options):
    """The outputs of a dry run, as paths below the output folder."""
    text = quick.run("--cores", "8", "--dry-run", *arguments, **options)
    return set(re.findall(r"quick/([^\s,]+)", " ".join(re.findall(r"output: (.*)", text))))


def simulated(outputs):
    return {study for study in STUDIES if f"results/{study}.parquet" in outputs}


def drawn(outputs):
    return {path[8:-4] for path in outputs if path.endswith(".pdf")}


def after_editing(quick, tmp_path, source):
    package = shutil.copytree(ROOT / "deepo", tmp_path / "deepo")
    with (package / source).open("a") as file:
        file.write("EDITED = True\n")
    return planned(quick, env=os.environ | {"PYTHONPATH": str(tmp_path)})


def test_a_second_run_has_nothing_to_do(quick):
    assert "Nothing to be done" in quick.run("--cores", "3")


def test_editing_the_solver_reruns_every_simulation(quick, tmp_path):
    assert simulated(after_editing(quick, tmp_path, "kernels/algebra.py")) == set(STUDIES)


def test_editing_a_plot_redraws_only_its_figures(quick, tmp_path):
    outputs = after_editing(quick, tmp_path, "plots/races.py")
    assert (simulated(outputs), drawn(outputs)) == (set(), {"timing", "methods"})


def test_changing_a_study_reruns_only_that_study(quick):
    outputs = planned(quick, "--config", "stepsize={noise: 1e-6}")
    assert (simulated(outputs), drawn(outputs)) == ({"stepsize"}, {"stepsize"})


def test_a_figure_is_rebuilt_alone_with_the_same_bytes(quick, new_folder, tmp_path):
    copy = new_folder(shutil.copytree(quick.path, tmp_path / "copy", dirs_exist_ok=True))
    figure = copy.output / "figures/rates_local.pdf"
    figure.unlink()
    assert "1 of 1 steps" in copy.run("--cores", "1", "quick/figures/rates_local.pdf")
    assert figure.read_bytes() == (quick.output / "figures/rates_local.pdf").read_bytes()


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


def test_one_core_a_rival_and_a_kill_change_no_table(quick, new_folder, tmp_path):
    folder = new_folder(tmp_path)
    names = [f"results/{study}.parquet" for study in STUDIES if not STUDIES[study].timed]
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
