"""The curve of cost against stretch, or of prize against budget."""

from pathlib import Path

import pandas as pd

from gpusketch.io.saved.atomic import atomic_path, require_writable
from gpusketch.model.aliases import FilePath
from gpusketch.runtime.errors import InputError
from gpusketch.viz import check_picture
from gpusketch.viz.style import STREETS, level_colours

_AXES = {
    "stretch": "Stretch: the most that a distance may grow by",
    "cost": "Cost of the sketch",
    "budget": "Budget",
    "prize": "Prize collected",
}


def check_figure(path: FilePath) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot draw the curve to {path}: its ending must be .png, .svg or .pdf")
    check_picture(path)
    require_writable(path)


def draw_tradeoff(table: pd.DataFrame, path: FilePath) -> None:
    from matplotlib.figure import Figure

    from gpusketch.viz.figure.panels import save

    x, y = ("budget", "prize") if "budget" in table else ("stretch", "cost")
    table, figure = table.sort_values(x), Figure((6.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(table[x], table[y], marker="o", color=level_colours(1)[0])
    axes.set(xlabel=_AXES[x], ylabel=_AXES[y])
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.set_ylim(0, 1.08 * table[y].max() or 1)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.grid(color=STREETS, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    with atomic_path(path) as draft:
        save(figure, draft, Path(path).suffix[1:].lower())
