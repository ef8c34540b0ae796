import os
import platform
import re
import shutil
import subprocess
import sys

import pytest
from oracles import ROOT

from deepo.kernels.machine import compiler
from deepo.methods.threads import thread_count

PROBE = """
import deepo
from deepo.kernels.lyapunov import pair_workspace, solve_pairs
print(deepo.solve_lyapunov_pair(0.5, 3, 3)[0].item())
compiled = solve_pairs.compiled_for(pair_workspace(1, 4))
hit = bool(compiled.stats.cache_hits)
print(hit, "" if hit else compiled.inspect_asm(compiled.signatures[0]))
"""


def test_the_cache_is_reused_never_stale_and_outside_the_package(tmp_path):
    package = shutil.copytree(
        ROOT / "deepo", tmp_path / "deepo", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }

    def probe():
        command = [sys.executable, "-c", PROBE]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    files = set(package.rglob("*"))
    first = probe()
    assert first.split()[:2] == ["4.0", "False"]
    if platform.machine() == "x86_64":
        assert re.search(r"(fmadd\d+|mul)pd", first), "no packed arithmetic was emitted"
    assert probe().split() == ["4.0", "True"]
    assert set(package.rglob("*")) == files

    callee = package / "kernels/algebra.py"
    callee.write_text(callee.read_text().replace("table[row, k] = A[", "table[row, k] = 2 * A["))
    assert probe().split()[:2] == ["8.0", "False"]


def test_without_a_writable_folder_kernels_compile_in_memory(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # nobody, not even root, can make a folder inside a file
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(compiler.platformdirs, "user_cache_dir", lambda: tmp_path / "file")
    monkeypatch.setattr(compiler, "_cache_folder", compiler._cache_folder.__wrapped__)
    assert compiler._cache_folder() is None
    assert compiler.build(lambda x: x + 1, "int64(int64)")(2) == 3


@pytest.mark.parametrize("granted", ["1", "0"])
def test_automatic_threads_respect_the_jobs_share(granted, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", granted)
    assert thread_count(None) == 1
    assert thread_count(10**6) <= os.cpu_count()
