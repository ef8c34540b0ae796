"""Who does best on the true plant. Methods are always compared on the same datasets."""

import numpy as np
import pandas as pd
from scipy import special

from deepo.studies.arena.settings import Settings
from deepo.suite.statistics import counts, median, quantile, share

CELL = ["scenario", "samples", "noise", "sensor_noise"]
_EQUAL = 0.01  # excess costs that are this close, relatively, are a draw
_CHANCE = 0.05  # of calling a difference that is only noise, for all comparisons in a cell together
# The set-up, the method, the published share that stabilise, and the published median excess cost.
_PUBLISHED = (
    ("dean", "Dean et al., arXiv:1710.01688", "deepo", 0.8, np.nan),
    ("de-persis", "De Persis and Tesi, arXiv:2005.01082", "soft-sdp", 1.0, 0.6569),
)
_THEIR_TRIALS = 100


def _contests(table: pd.DataFrame) -> pd.DataFrame:
    return table[~table.scenario.isin(Settings.published)]


def _paired(runs: pd.DataFrame) -> pd.DataFrame:
    """The excess costs, with a row for each dataset and a column for each method."""
    costs = runs.pivot(index="system", columns="method", values="excess_cost")
    return costs[runs.method.unique()].fillna(np.inf)


def standings(costs: pd.DataFrame) -> pd.DataFrame:
    """The best method wins the most duels. Each other one meets it in a sign test."""
    values = costs.to_numpy()
    beats = (values[:, :, None] * (1 + _EQUAL) < values[:, None, :]).sum(axis=0)
    score = 0.5 + (beats - beats.T).sum(axis=1) / (2 * len(values) * max(len(beats) - 1, 1))
    best = int(score.argmax())
    lost, won = beats[best], beats[:, best]
    chance = 2 * special.bdtr(won, np.maximum(won + lost, 1), 0.5)
    worse = (lost > won) & (chance < _CHANCE / max(len(beats) - 1, 1))
    against = np.where(worse, "worse", "within the noise").astype(object)
    against[best] = "best" if np.isfinite(values).any() else "within the noise"
    found = {"duels_won": score, "beats_best": won, "loses_to_best": lost, "against_best": against}
    return pd.DataFrame(found, index=costs.columns)


def _scores(runs: pd.DataFrame) -> dict[str, float]:
    stable = zip(
        ("stabilising", "stabilising_low", "stabilising_high"),
        share(runs.status == "stable"),
        strict=True,
    )
    excess = zip(
        ("median_excess", "excess_low", "excess_high"), median(runs.excess_cost), strict=True
    )
    return {
        "datasets": len(runs),
        **dict(stable),
        **counts(runs.status, ("unstable", "refused")),
        "failed": int(runs.status.isin(["failed", "time_limit"]).sum()),
        **dict(excess),
        "median_seconds": quantile(runs.seconds.dropna(), 0.5),
    }


def _table(runs: pd.DataFrame) -> pd.DataFrame:
    scores = {method: _scores(own) for method, own in runs.groupby("method", sort=False)}
    return pd.DataFrame.from_dict(scores, orient="index").join(standings(_paired(runs)))


def cells(table: pd.DataFrame) -> pd.DataFrame:
    runs = _contests(table[~table.swept])
    found = {key: _table(own) for key, own in runs.groupby(CELL, sort=False)}
    return pd.concat(found, names=[*CELL, "method"]).reset_index()


def leaderboard(table: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    board = _table(_contests(table[~table.swept])).drop(columns=["beats_best", "loses_to_best"])
    board.insert(0, "cells_best", (cells.against_best == "best").groupby(cells.method).sum())
    board.insert(
        1, "cells_level", (cells.against_best == "within the noise").groupby(cells.method).sum()
    )
    board = board.sort_values("duels_won", ascending=False, kind="stable")
    board = board.rename_axis("method").reset_index()
    board.insert(0, "rank", np.arange(1, len(board) + 1))
    return board


def sweep(table: pd.DataFrame) -> pd.DataFrame:
    """What the leaderboard would say if one method had another value of its parameter."""
    runs = _contests(table)
    costs, usual, rows = _paired(runs), list(runs.method[~runs.swept].unique()), []
    places = runs.drop_duplicates("system").set_index("system")[CELL].loc[costs.index]
    groups = list(places.groupby(CELL).indices.values())
    for method, own in runs.groupby("method"):
        field = costs[[method if str(method).startswith(f"{name} (") else name for name in usual]]
        score = standings(field).duels_won
        level = sum(standings(field.iloc[rows]).against_best[method] != "worse" for rows in groups)
        figures = _scores(own)
        rows.append(
            {
                "method": method,
                "rank": int((score > score[method]).sum()) + 1,
                "leader": score.idxmax(),
                "cells_best_or_level": level,
                **{
                    key: figures[key]
                    for key in ("stabilising", "unstable", "refused", "median_excess")
                },
            }
        )
    return pd.DataFrame(rows)


def published(table: pd.DataFrame) -> pd.DataFrame:
    """A published figure agrees if it lies where 95% of samples of 100 from our runs would."""
    rows = []
    for scenario, source, method, stabilising, excess in _PUBLISHED:
        runs = table[(table.scenario == scenario) & (table.method == method)]
        stable = runs.status == "stable"
        # The error of their 100 trials, and that of ours.
        error = 1.96 * np.sqrt(1 / _THEIR_TRIALS + 1 / len(runs))
        ours = share(stable)
        pooled = (stable.sum() + stabilising * _THEIR_TRIALS) / (len(runs) + _THEIR_TRIALS)
        agrees = abs(ours[0] - stabilising) <= error * np.sqrt(pooled * (1 - pooled))
        rows.append((source, method, "share that stabilise", stabilising, *ours, len(runs), agrees))
        if np.isfinite(excess):
            agrees = abs((runs.excess_cost <= excess).mean() - 0.5) <= error / 2
            ours = median(runs.excess_cost)
            rows.append((source, method, "median excess cost", excess, *ours, len(runs), agrees))
    names = ["source", "method", "figure", "published", "ours", "low", "high", "datasets", "agrees"]
    return pd.DataFrame(rows, columns=names)
