"""The one style of all figures: an IEEE column wide, with colours that everyone can tell apart."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deepo.files.atomic import replacing

COLUMN, FONT_SIZE = 3.5, 8  # inches and points. Figures give their sizes for these.
# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
GREY, INK = "#BBBBBB", "#222222"
METHOD_NAMES = {"deepo": "DeePO", "model_po": "model-based PO", "riccati": "Riccati"}

_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both ship with matplotlib
    "mathtext.fontset": "stix",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#EBEBEB",
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.7,
    "legend.handletextpad": 0.4,
    "legend.labelspacing": 0.25,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
}
_SIZES = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7.5,
    "axes.linewidth": 0.5,
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.5 for axis in "xy"},
    **{f"{axis}tick.minor.size": 0 for axis in "xy"},
}


@contextmanager
def styled(width: float = COLUMN, font_size: float = FONT_SIZE) -> Iterator[None]:
    """Lines and markers grow with the font."""
    sizes = {name: size * font_size / FONT_SIZE for name, size in _SIZES.items()}
    rules = _STYLE | sizes | {"figure.figsize": (width, width)}
    with matplotlib.style.context(["default", rules]), sns.color_palette(PALETTE):
        yield


def pt(size: float) -> float:
    """A size in points, grown with the font."""
    return size * matplotlib.rcParams["font.size"] / FONT_SIZE


def panels(height: float, rows: int = 1, columns: int = 1, **shared: Any) -> tuple[Figure, Any]:
    """The height grows half with the width and half with the font, so both together zoom."""
    width = matplotlib.rcParams["figure.figsize"][0]
    height *= max(math.sqrt(width / COLUMN * pt(1)), pt(1))
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def guide(**changes: Any) -> dict[str, Any]:
    """The look of a line that is no data."""
    return {"color": INK, "linestyle": "--", "linewidth": pt(0.6)} | changes


def literal(text: str) -> str:
    """Keep a user's name from being read as mathematics, or hidden for its leading underscore."""
    return text.replace("$", r"\$") if text[:1] != "_" else literal(f" {text}")


def spelt(name: str) -> str:
    return name.replace("gauss-newton", "Gauss-Newton")


def legend(figure: Figure, columns: int = 3, **options: Any) -> None:
    """Gather the keys of all panels above them, in as many of these columns as fit."""
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        keys |= {str(bars.get_label()): bars for bars in axes.containers}  # before any line
        keys = keys | dict(zip(labels, handles, strict=True)) | keys
        if own := axes.get_legend():
            own.remove()
    for count in range(round(columns * max(figure.get_figwidth() / pt(COLUMN), 1)), 0, -1):
        found = figure.legend(
            keys.values(), keys, loc="outside upper center", ncols=count, **options
        )
        if count == 1 or found.get_window_extent().width <= figure.bbox.width:
            break
        found.remove()


def log_axes(axes: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """An empty panel gets limits, since a log axis cannot choose them from nothing."""
    if not axes.has_data() or not all(0 < top < float("inf") for top in axes.dataLim.max):
        axes.set(xlim=(0.1, 10), ylim=(0.1, 10))
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)


def save(figure: Figure, path: Path, record: dict[str, str] | None = None) -> None:
    """Without a date or a version, so that the same picture gives the same bytes."""
    absent = {".pdf": ["CreationDate", "Creator", "Producer"], ".png": ["Software"]}
    metadata = dict.fromkeys(absent.get(path.suffix, [])) | (record or {})
    with replacing(path) as temporary:
        figure.savefig(temporary, metadata=metadata)
