"""What users wrote or stored with a release still works. `record.py` made each folder."""

import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml
from configs import DEFAULTS
from released import program
from released.program import FIT

import deepo
from deepo.cli.main import main
from deepo.files.tables import read_record
from deepo.suite.config import STUDIES, check_config

RELEASE = Path(__file__).with_name("0.1.0")
RECORDED = json.loads((RELEASE / "program.json").read_text())
TABLES = sorted(path.stem for path in RELEASE.glob("results/*.parquet"))


def assert_as_recorded(results):
    for name, found in results.items():
        expected = RECORDED["results"][name]
        np.testing.assert_allclose(np.asarray(found, float), expected, 1e-8, 1e-9, err_msg=name)


def test_a_program_with_every_exported_name_gives_the_same_results():
    used = set(re.findall(r"deepo\.(\w+)", Path(program.__file__).read_text()))
    assert set(RECORDED["names"]) == used <= set(deepo.__all__)
    results = program.results()
    assert results.keys() == RECORDED["results"].keys()
    assert_as_recorded(results)


def test_pickles_open_and_carry_on():
    assert_as_recorded(program.use(**pickle.loads((RELEASE / "objects.pickle").read_bytes())))


def test_a_config_keeps_its_values():
    stored = yaml.safe_load((RELEASE / "results/config.yaml").read_bytes())
    found = check_config(DEFAULTS | stored).model_dump()
    assert {key: found[key] for key in ("seed", "output")}.items() <= stored.items()
    for study in TABLES:
        assert stored[study].items() <= found[study].items()


def test_a_fit_keeps_its_keys_and_numbers(capsys):
    assert main(["fit", str(RELEASE / "log.csv"), *FIT, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    for name, value in json.loads((RELEASE / "fit.json").read_text()).items():
        if np.asarray(value).dtype.kind == "f":
            np.testing.assert_allclose(found[name], value, 1e-9, 1e-9, err_msg=name)
        else:
            assert found[name] == value, name


@pytest.mark.parametrize("study", TABLES)
def test_a_table_opens_and_replays(study, capsys):
    path = RELEASE / f"results/{study}.parquet"
    assert read_record(path)["study"] == study
    flags = ["--output", str(RELEASE), *["--json"] * STUDIES[study].timed]
    for system in pd.read_parquet(path).system.unique():
        assert main(["replay", study, str(system), *flags]) == 0, capsys.readouterr().out


@pytest.mark.parametrize(("column", "code"), [("nu_certified", 0), ("rate_measured", 1)])
def test_replay_skips_only_what_has_changed_its_meaning(column, code, tmp_path, capsys):
    path = shutil.copytree(RELEASE / "results", tmp_path / "results") / "rates.parquet"
    stored = pq.read_table(path)
    changed = pa.array(stored[column].to_numpy() * 1.001)
    pq.write_table(stored.set_column(stored.column_names.index(column), column, changed), path)
    assert main(["replay", "rates", "0", "--output", str(tmp_path)]) == code
    [skipped] = re.findall("skipped.*", capsys.readouterr().out)
    assert (column in skipped) == (code == 0)
