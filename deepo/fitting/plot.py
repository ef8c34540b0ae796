"""The figure of `deepo fit`: the log, and the response that the fit predicts."""

from pathlib import Path

from matplotlib.lines import Line2D

from deepo.drawing.style import GUIDE, colour, key, legend, literal, panels, save, styled
from deepo.fitting.fit import Fit
from deepo.fitting.log import Log
from deepo.problem.checks import Array

_MOST_NAMED = 12


def draw_fit(log: Log, fit: Fit, setpoint: Array, path: Path) -> None:
    with styled():
        figure, grid = panels(3.3, 2, 2, sharex="col", sharey="row")
        predicted = (fit.response, fit.response @ fit.policy.gain.T + fit.policy.feedforward)
        keys: list[Line2D] = []
        for (left, right), signals, paths in zip(
            grid, (log.states, log.inputs), predicted, strict=True
        ):
            for signal, response in zip(signals, paths.T, strict=True):
                keys.append(key(literal(signal.name[:32]), colour(len(keys))))
                left.plot(signal.values, color=keys[-1].get_color(), linewidth=0.7, rasterized=True)
                right.plot(response, color=keys[-1].get_color())
        for place, level in enumerate(setpoint):
            grid[0, 1].axhline(level, **GUIDE | {"color": colour(place)})
        grid[0, 0].set(title="the log", ylabel="states")
        grid[0, 1].set(title="predicted closed loop")
        grid[1, 0].set(xlabel="sample", ylabel="inputs")
        grid[1, 1].set(xlabel="sample")
        legend(figure, [*keys[:_MOST_NAMED], key("setpoint", **GUIDE)])
        save(figure, path)
