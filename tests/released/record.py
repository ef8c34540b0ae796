"""Record what users keep, with the release that is installed: `python record.py FOLDER`."""

import json
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import program

import deepo


def record(folder):
    command = [sys.executable, "-m", "deepo"]
    with tempfile.TemporaryDirectory() as scratch:
        flags = ["--configfile", Path(__file__).with_name("small.yaml").resolve(), "--cores", "2"]
        subprocess.run([*command, "reproduce", *flags, "tables"], cwd=scratch, check=True)
        (folder / "results").mkdir(parents=True)
        for path in Path(scratch, "results").glob("*.*[lt]"):
            shutil.copy(path, folder / "results")

    rows = np.hstack(program.log())
    np.savetxt(folder / "log.csv", rows, "%.4f", ",", header="a,b,c,u,v", comments="")
    for name, flags in program.FITS.items():
        fit = subprocess.check_output([*command, "fit", folder / "log.csv", *flags, "--json"])
        (folder / f"{name}.json").write_bytes(fit)

    (folder / "objects.pickle").write_bytes(pickle.dumps(program.objects()))
    numbers = {name: np.asarray(found, float).tolist() for name, found in program.results().items()}
    (folder / "program.json").write_text(json.dumps({"names": deepo.__all__, "results": numbers}))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
