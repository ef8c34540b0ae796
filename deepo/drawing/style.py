"""The one style of all figures: an IEEE column wide, with colours that everyone can tell apart."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from deepo.files.atomic import replacing

COLUMN = 3.5  # inches
# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
GREY, INK = "#BBBBBB", "#222222"
MARKERS = "os^Dv<>"
METHOD_NAMES = {"deepo": "DeePO", "model_po": "model-based PO", "riccati": "Riccati"}
METHOD_COLOURS = {"deepo": BLUE, "model_po": ORANGE, "riccati": GREEN}
CLOUD: dict[str, Any] = {"s": 2, "linewidth": 0, "alpha": 0.5, "rasterized": True}
GUIDE: dict[str, Any] = {"color": INK, "linewidth": 0.6, "linestyle": "--"}

_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both ship with matplotlib
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EBEBEB",
    "grid.linewidth": 0.4,
    "xtick.major.width": 0.5,
    "ytick.major.width": 0.5,
    "xtick.minor.size": 0,
    "ytick.minor.size": 0,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.7,
    "legend.handletextpad": 0.4,
    "legend.labelspacing": 0.25,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]):
        yield


def panels(height: float, rows: int = 1, columns: int = 1, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(COLUMN, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def colour(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def literal(text: str) -> str:
    """Keep a user's name from being read as mathematics."""
    return text.replace("$", r"\$")


def spelt(name: str) -> str:
    return name.replace("gauss-newton", "Gauss-Newton")


def key(label: str, color: str, **line: Any) -> Line2D:
    return Line2D([], [], color=color, label=label, **line)


def dot(label: str, color: str, **marker: Any) -> Line2D:
    return key(label, color, **{"marker": "o", "linestyle": ""} | marker)


def legend(figure: Figure, handles: Sequence[Any], columns: int = 3, **options: Any) -> None:
    labels = [handle.get_label() for handle in handles]
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, **options)


def log_axes(axes: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """An empty panel gets limits, since a log axis cannot choose them from nothing."""
    if not axes.has_data() or not all(0 < top < float("inf") for top in axes.dataLim.max):
        axes.set(xlim=(0.1, 10), ylim=(0.1, 10))
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)


def save(figure: Figure, path: Path, record: dict[str, str] | None = None) -> None:
    """Without a date, so that the same table gives the same bytes."""
    metadata = {"CreationDate": None, **(record or {})} if path.suffix == ".pdf" else record
    with replacing(path) as temporary:
        figure.savefig(temporary, metadata=metadata)
