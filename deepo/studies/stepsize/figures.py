"""The rate against the step."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.marks import lines
from deepo.drawing.style import BLUE, guide, legend, log_axes, panels, pt

_RATES = {
    "rate_local": "exact local rate",
    "nu_sampled": r"sampled $\nu$ (estimate)",
    "nu_certified": r"the paper's $\nu$",
    "nu_tail": r"our $\nu$, at the last step",
}


def stepsize(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2.7)
    started = table.system[table.outcome != "unstable_start"]
    runs = table[table.system == (started if len(started) else table.system).iloc[0]]
    rates = runs.rename(columns=_RATES).melt("step", list(_RATES.values()), "rate")
    rates["value"] = rates.value.where(rates.value > 0)
    lone = rates.groupby("rate").value.count() == 1
    marked = {"style": "rate", "dashes": False, "markers": dict(lone.map({True: "D", False: ","}))}
    colours = [style.INK, style.ORANGE, style.PURPLE, style.GREEN]
    lines(axes, rates, "step", "value", "rate", None, colours, lw=pt(0.8), **marked)
    good = runs[runs.outcome.isin(["converged", "slow"]) & (runs.rate_measured > 0)]
    for tail, face, when in ((True, BLUE, "in the tail"), (False, "none", "earlier")):
        dots = {"color": BLUE, "mfc": face, "mew": pt(0.5), "label": f"measured {when}"}
        axes.plot("step", "rate_measured", "o", data=good[good.asymptotic == tail], **dots)
    log_axes(axes, r"step $\eta$", "share of the gap removed by a step")

    edge, bad = axes.get_xaxis_transform(), runs.outcome.isin(["oscillating", "diverged"])
    crosses = {"color": style.RED, "mew": pt(0.7), "transform": edge, "label": "no convergence"}
    axes.plot(runs.step[bad], np.full(bad.sum(), 0.04), "x", **crosses)
    for name, text, top in (
        ("certified", "certified", 0.98),
        ("sampled", "sampled", 0.98),
        ("local", "exact", 0.5),
    ):
        if np.isfinite(limit := runs[f"limit_{name}"].iloc[0]):
            axes.axvline(limit, **guide(linestyle=":"))
            place = {"xytext": (2, 0), "textcoords": "offset points", "xycoords": edge}
            axes.annotate(f"{text} limit", (limit, top), rotation=90, size=pt(7), va="top", **place)
    legend(figure)
    return figure
