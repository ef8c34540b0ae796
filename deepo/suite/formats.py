"""Write a summary for people, spreadsheets and LaTeX. Text stays text in each."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

_GREEK = {
    "δ": "delta", "η": "eta", "θ": "theta", "λ": "lambda", "ν": "nu", "ξ": "xi", "γ": "gamma",
    "Λ": "Lambda", "Π": "Pi", "ℓ": "ell", "∇": "nabla", "≤": "le", "‖": "Vert",
}  # fmt: skip
_LATEX = {
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # after \\ these would be read as its options
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "\n": " ",
    "\r": " ",
    "−": "$-$",
    "…": r"\dots{}",
    "′": "$'$",
    "ᵀ": r"$^\top$",
    "⁻¹": "$^{-1}$",
    "⁺": "$^+$",
    "⁰": "$^0$",
    "²": "$^2$",
    "₀": "$_0$",
    "₁": "$_1$",
    "Ū": r"$\bar U$",
    "X̄": r"$\bar X$",
    "B̂": r"$\hat B$",
    "Â": r"$\hat A$",
    "∇_K": r"$\nabla_K$",
    "∞": r"$\infty$",
    "–": "--",
}
_SPECIAL = re.compile("|".join(map(re.escape, sorted(_LATEX, key=len, reverse=True))))
_LONG_TEXT = 30


def heading(column: str) -> str:
    return column.replace("_", " ")


def cell(value: Any) -> str:
    """Three significant digits; a dash where there is no figure."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e5 else f"{value:.3g}"


def as_csv(summary: pd.DataFrame) -> str:
    """Full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def defused(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
            else value
        )

    return summary.map(defused).to_csv(index=False, lineterminator="\n")


def as_latex(summary: pd.DataFrame) -> str:
    """A tabular that needs the booktabs package."""

    def line(texts: Any) -> str:
        return (
            " & ".join(_SPECIAL.sub(lambda found: _LATEX[found[0]], text) for text in texts)
            + r" \\"
        )

    def alignment(column: pd.Series) -> str:
        if pd.api.types.is_numeric_dtype(column):
            return "r"
        return r"p{0.28\linewidth}" if any(len(str(text)) > _LONG_TEXT for text in column) else "l"

    lines = [
        rf"\begin{{tabular}}{{{''.join(alignment(summary[name]) for name in summary)}}}",
        r"\toprule",
        line(map(heading, summary.columns)),
        r"\midrule",
        *(line(map(cell, row)) for row in summary.itertuples(index=False)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
