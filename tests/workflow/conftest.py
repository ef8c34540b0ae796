import subprocess
import sys

import pytest
from oracles import ROOT


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests that need the quick run share one worker, so that it is made once."""
    for item in items:
        if "quick" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("quick"))


class Folder:
    """A folder outside the checkout in which the quick workflow runs."""

    def __init__(self, path, *configs):
        self.path, self.output = path, path / "quick"
        self.configs = configs
        configs = [ROOT / "workflows/config/quick.yaml", *configs]
        self.command = [sys.executable, "-m", "snakemake", "--configfile", *configs]
        self.command += ["--snakefile", ROOT / "Snakefile"]

    def run(self, *arguments, code=0, **options):
        done = subprocess.run(
            [*self.command, *arguments], cwd=self.path, capture_output=True, text=True, **options
        )
        assert done.returncode == code, done.stderr[-4000:]
        return done.stdout + done.stderr


@pytest.fixture(scope="session")
def new_folder():
    return Folder


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    """The quick workflow, run for real, with the example of the docs and a method that raises."""
    path = tmp_path_factory.mktemp("with space")
    for example in ("cart.json", "value_iteration.py", "ridge.py", "own.yaml"):
        (path / example).write_bytes((ROOT / "docs/examples" / example).read_bytes())
    (path / "broken.yaml").write_text(r"""methods: {outside: {'=<b>$\x$; $(id)': "math:sqrt"}}""")
    folder = Folder(path, "own.yaml", "broken.yaml")
    folder.printed = folder.run("--cores", "8")
    return folder
