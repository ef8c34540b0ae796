"""The layers, the pins and the docs."""

import json
import re
import shlex
import subprocess
import sys

import pytest
from oracles import ROOT

from deepo.cli.main import main

LAYERS = [
    "digests",
    "problem",
    "kernels",
    "methods",
    "rates",
    "files",
    "drawing",
    "fitting",
    "suite",
    "studies",
    "workflow",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    text = "".join(path.read_text() for path in (ROOT / "deepo" / layer).rglob("*.py"))
    assert set(re.findall(r"from deepo\.(\w+)", text)) <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_asv_uses_the_pinned_versions():
    pins = (ROOT / "constraints.txt").read_text()
    for name, version in json.loads((ROOT / "asv.conf.json").read_text())["matrix"]["req"].items():
        assert f"{name}=={version}" in pins


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_the_python_examples_run(page):
    names = {}
    exec("".join(blocks(page, "python")), names)
    assert names["run"].status == "converged"


def test_the_docs_show_the_outside_method_that_the_tests_run():
    _, shown = blocks("docs/own-methods.md", "python")
    assert shown == (ROOT / "docs/examples/value_iteration.py").read_text()


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, ROOT / "docs/examples/make_log.py"], check=True)
    text = "".join(blocks("docs/tutorial.md", "sh")).replace("\\\n", "")
    commands = re.findall(r"^deepo (.*)", text, re.MULTILINE)
    for command, shown in zip(commands, blocks("docs/tutorial.md", "text"), strict=True):
        assert main(shlex.split(command)) == 0
        assert capsys.readouterr().out.startswith(shown)
    names = {}
    exec("".join(blocks("docs/tutorial.md", "python")), names)
    assert names["power"] == pytest.approx(names["fit"].steady_input, abs=3)
