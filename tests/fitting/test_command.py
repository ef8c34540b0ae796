import json
import subprocess
import sys
import zipfile

import numpy as np
import oracles
import pandas as pd
import pytest
import scipy.io
from oracles import distance, third_party

import deepo
from deepo.cli.main import main
from deepo.files import arrays

PLANT = deepo.Plant([[0.8, 0.1], [0.0, 0.7]], [[0.5, 0.0], [0.1, 0.4]])
DATA = deepo.simulate(PLANT, 60, 0.1, seed=0, amplitude=5)
LOG = pd.DataFrame(
    np.column_stack([np.arange(60) / 2, DATA.X0.T, DATA.U0.T]).round(4),
    columns=["Time", "T1 °C", "T2", "Q1", "Q2"],
)
CSV = LOG.to_csv(index=False)
COLUMNS = ["--states", "T1 °C,T2", "--inputs", "Q1,Q2", "--setpoint", "-4,3"]
OBJECTIVE = deepo.Objective(np.eye(2), np.eye(2), [-4, 3])


def dataset(log=LOG, without=()):
    x, u = log.iloc[:, 1:3].to_numpy().T, log.iloc[:, 3:].to_numpy().T
    starts = np.setdiff1d(np.arange(len(log) - 1), without)
    return deepo.Dataset(x[:, starts], u[:, starts], x[:, starts + 1])


def expected(objective=OBJECTIVE, gamma=0, **options):
    return oracles.regularised_optimum(dataset(**options), objective, gamma)


def theta(result):
    return np.column_stack([result["gain"], result["feedforward"]])


@pytest.fixture
def fit(tmp_path, capsys):
    """Give the result and the warnings, or None and the error."""

    def run(content, *flags, columns=COLUMNS):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "log.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        code = main(["fit", str(path), *columns, "--json", *map(str, flags)])
        out, err = capsys.readouterr()
        assert (code == 0) == bool(out)
        return json.loads(out or "null"), err

    return run


def with_line(number, text):
    lines = CSV.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


TEXTS = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decimal commas": LOG.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": LOG.to_csv(index=False, decimal=","),
    "tabs": LOG.to_csv(index=False, sep="\t"),
    "spaces under a comment": "# " + LOG.to_csv(index=False, sep=" ").replace(" ", "   "),
    "CRLF": CSV.replace("\n", "\r\n"),
    "doubled CR": CSV.replace("\n", "\r\r\n"),
    "title": "Run 7; heaters, both\n\n" + CSV,
    "title that lists the names": "Q2,Q1,T2,T1 °C\n" + CSV,
    "blank rows": CSV.replace("\n", "\n\n", 5) + ",,,,\n",
    "case and spacing": with_line(1, "TIME, t1_°c ,t 2, q1,Q2 "),
    "totals": CSV + "Total,1,2,3,4\n",
}


@pytest.mark.parametrize("form", TEXTS)
def test_every_form_of_a_text_log_gives_the_same_policy(fit, form):
    result, _ = fit(TEXTS[form])
    assert (result["status"], result["transitions"]) == ("converged", 59)
    assert distance(theta(result), expected()) < 1e-9
    assert result["riccati_distance"] < 1e-9


def test_binary_logs(fit, tmp_path):
    LOG.to_excel(tmp_path / "log.xlsx", index=False, startrow=3, startcol=1)
    np.savez(tmp_path / "log.npz", **LOG)
    np.savez(tmp_path / "records.npz", log=LOG.to_records(index=False))
    for name in ("log.xlsx", "log.npz", "records.npz"):
        assert distance(theta(fit(tmp_path / name, "--time", "time")[0]), expected()) < 1e-9
    x, u = LOG.iloc[:, 1:3].to_numpy(), LOG.iloc[:-1, 3:].to_numpy().T
    for variables in ({"x": x, "u": u}, {"run": {"x": x, "u": u}}):
        scipy.io.savemat(tmp_path / "log.mat", variables)
        result, notes = fit(
            tmp_path / "log.mat", columns=["--states=X", "--inputs=u", *COLUMNS[4:]]
        )
        assert distance(theta(result), expected()) < 1e-9
        assert not notes


def test_several_sheets_need_a_choice(fit, tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        LOG[:20].to_excel(book, sheet_name="short")
        LOG.to_excel(book, sheet_name="long")
    assert "Pass --sheet" in fit(tmp_path / "log.xlsx")[1]
    assert fit(tmp_path / "log.xlsx", "--sheet", "long")[0]["transitions"] == 59


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("5,1,,1,1", 'row 12, column "T2": the cell is empty'),
        ("5,1,n/a,1,1", "row 12, column \"T2\": 'n/a' is not a number"),
        ("5,1,1e999,1,1", 'row 12, column "T2"'),
        ("5,1,5,2,5,1,1", "row 12 has 7 cells"),
        (CSV.splitlines()[0], 'row 12, column "T1 °C"'),
    ],
)
def test_a_bad_cell_is_reported_and_never_bridged(fit, line, note):
    result, notes = fit(with_line(12, line))
    assert note in notes
    assert any(note in warning for warning in result["warnings"])
    assert distance(theta(result), expected(without=[9, 10])) < 1e-9


@pytest.mark.parametrize("dates", [False, True])
def test_a_gap_in_time_is_reported_and_never_bridged(fit, dates):
    log = LOG.drop(index=[10, 11])
    if dates:
        log["Time"] = pd.Timestamp("2026-01-31 23:59:50") + pd.to_timedelta(log.Time, "s")
    result, notes = fit(log.to_csv(index=False), "--time", "Time")
    assert "uneven sampling" in notes
    assert "row 12: time moves by 1.5" in notes
    assert distance(theta(result), expected(without=[9, 10, 11])) < 1e-9


def test_a_comma_that_could_be_either_mark_is_not_guessed(fit):
    log = (LOG + 100).round(3)
    text = log.to_csv(index=False, sep="\t", decimal=",", float_format="%.3f")
    assert "Pass --decimal" in fit(text)[1]
    assert distance(theta(fit(text, "--decimal", "comma")[0]), expected(log=log)) < 1e-7


def test_weights_and_regularization(fit):
    result, _ = fit(CSV, "--Q", "2,1;1,3", "--R", "0.1,0.5", "--regularization", "0.3")
    objective = deepo.Objective([[2, 1], [1, 3]], np.diag([0.1, 0.5]), [-4, 3])
    assert distance(theta(result), expected(objective, 0.3)) < 1e-9
    assert result["riccati_distance"] < 1e-9


def test_results_come_back_in_the_logs_units(fit):
    x0, u0 = np.array([20.0, 30.0]), np.array([50.0, -5.0])
    text = (LOG + np.r_[0, x0, u0]).to_csv(index=False)
    result, _ = fit(text, "--operating-point", "20,30,50,-5", "--setpoint", "16,33")
    policy, model = oracles.policy_of(expected()), deepo.identify(dataset())
    assert distance(oracles.policy_of(theta(result))(x0 + 1), policy([1, 1]) + u0) < 1e-8
    x, u = result["steady_state"] - x0, result["steady_input"] - u0
    assert distance(model.A @ x + model.B @ u, x) < 1e-9
    assert distance(policy(x), u) < 1e-8
    assert result["spectral_radius"] == pytest.approx(
        np.abs(np.linalg.eigvals(model.A + model.B @ policy.gain)).max()
    )
    mean = fit(text, "--operating-point", "mean")[0]["operating_point"]["states"]
    assert distance(mean, x0 + dataset().X0.mean(axis=1)) < 1e-12


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", [], "is empty"),
        (b"PK\x03\x04\x00\x00\x08\x01\x02\x03\x04\x05", [], "is not text"),
        (CSV.splitlines()[0], [], "no rows"),
        (CSV[:100], [], "usable transitions"),
        (CSV.replace("T2", "T9"), [], "no column named \"T2\". Its columns are: 'Time'"),
        (CSV.replace("Time", "T2"), [], '2 columns named "T2"'),
        (LOG.assign(Q2="").to_csv(), [], 'column "Q2" holds no numbers'),
        (LOG.assign(Q2=7).to_csv(), [], 'input "Q2" never changes'),
        (LOG.assign(Q2=2 * LOG.Q1).to_csv(), [], 'input "Q1" and input "Q2" move together'),
        (LOG[::-1].to_csv(), ["--time", "Time"], "does not increase"),
        (CSV, ["--inputs", "T2"], "named twice"),
        (CSV, ["--setpoint", "1"], "--setpoint needs 2 values"),
        (CSV, ["--Q", "a"], "--Q must be numbers"),
        (CSV, ["--R", "0"], "R must be positive definite"),
        (CSV, ["--plot", "log.csv"], "--plot needs"),
        (CSV, ["--inputs", ",".join(map(str, range(600)))], "above the limit of 512"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_named(fit, content, flags, message):
    result, error = fit(content, *flags)
    assert result is None
    assert message in error


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled_and_damage_is_named(fit, tmp_path):
    np.savez(tmp_path / "log.npz", **dict(LOG) | {"T2": np.array([Trap(tmp_path / "sprung")])})
    assert "never unpickled" in fit(tmp_path / "log.npz")[1]
    assert not (tmp_path / "sprung").exists()
    for suffix in ("npz", "mat", "xlsx"):
        (tmp_path / f"bad.{suffix}").write_text(CSV)
        assert "cannot be read" in fit(tmp_path / f"bad.{suffix}")[1]


def test_sizes_are_refused_before_unpacking(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "LARGEST_FILE", 10_000)
    np.savez_compressed(tmp_path / "log.npz", T2=np.zeros(10_000))
    scipy.io.savemat(tmp_path / "log.mat", {"T2": np.zeros(10_000)}, do_compression=True)
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w") as book:
        book.writestr("sheet1.xml", '<dimension ref="A1:XFD1048576"/>')
    for log in (CSV * 10, *(tmp_path / f"log.{suffix}" for suffix in ("npz", "mat", "xlsx"))):
        assert "above the limit" in fit(log)[1]


def test_a_plot_shows_names_as_text(fit, tmp_path):
    fit(CSV.replace("T2", r"$\x$"), "--states", r"T1 °C,$\x$", "--plot", tmp_path / "fit.png")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_an_error_has_no_traceback():
    command = [sys.executable, "-m", "deepo", "fit", "absent.csv", *COLUMNS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == "deepo: error: absent.csv does not exist.\n"


def test_measured_logs(fit):
    logs = third_party("logs")
    flags = ["--states=Temperature 1,Temperature 2", "--inputs=Heater 1,Heater 2", *COLUMNS[4:]]
    result, _ = fit(logs / "tclab_mimo_3s.txt", columns=flags)
    table = pd.read_csv(logs / "tclab_mimo_3s.txt").iloc[:, [0, 3, 4, 1, 2]]
    assert distance(theta(result), expected(log=table)) < 1e-8
    for name in ("tclab_sine.csv", "tclab_step.csv"):
        result, error = fit(logs / name, "--states", "T1,T2")
        assert result is None
        assert '"Q2" never change' in error
    assert fit(logs / "tclab_sine.csv", "--states=T1,T2", "--inputs=Q1")[0]["status"] == "converged"
