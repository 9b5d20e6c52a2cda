"""The box plots and tables of `benchmarks.experiments`."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

PARAMETERS = ("vertices", "levels", "stretch")
INSTANCE = [*PARAMETERS, "repeat"]
COLOURS = {
    "BU": "#e69f00",
    "TD": "#56b4e9",
    "CMP": "#009e73",
    "default": "#cc79a7",
    "optimum": "#999",
}
ORACLE, CLOSURE = ([f"{kind} {q}" for q in ("BU", "TD", "CMP")] for kind in ("oracle", "closure"))


class Panel(NamedTuple):
    """One quantity, for each instance (row) and method (column)."""

    label: str
    values: pd.DataFrame
    is_time: bool = False


def panels(rows: pd.DataFrame) -> dict[str, list[Panel]]:
    """Return the rows of plots in each picture. Cost ratios leave out unproven instances."""
    small, large = (
        rows[rows["small"] == wanted].pivot(index=INSTANCE, columns="method")
        for wanted in (True, False)
    )
    cost = small["cost"][small["finished"].all(axis=1)]
    ratio, variants = cost.div(cost["optimum"], axis=0), [*CLOSURE, "default"]
    over_best = large["cost"].div(large["cost"][CLOSURE].min(axis=1), axis=0)
    return {
        "cost": [
            Panel("cost / optimum", ratio[[*ORACLE, "default"]]),
            Panel("cost / optimum", ratio[variants]),
        ],
        "time": [
            Panel("CPU seconds", small["seconds"][[*ORACLE, "optimum"]], is_time=True),
            Panel("CPU seconds", small["seconds"][variants], is_time=True),
        ],
        "large": [
            Panel("cost / best of BU, TD, CMP", over_best[variants]),
            Panel("CPU seconds", large["seconds"][variants], is_time=True),
        ],
    }


def draw(rows: pd.DataFrame, folder: Path) -> None:
    """Write experiments-NAME.png. Boxes are quartiles, and whiskers reach the extremes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    folder.mkdir(parents=True, exist_ok=True)
    for name, stack in panels(rows).items():
        figure = Figure(figsize=(11, 6), dpi=90, layout="constrained")
        strips: Any = figure.subfigures(len(stack))
        for strip, panel in zip(strips, stack, strict=True):
            plots = strip.subplots(1, len(PARAMETERS), sharey=True)
            for plot, parameter in zip(plots, PARAMETERS, strict=True):
                _boxes(plot, panel, parameter)
            plots[0].set(ylabel=panel.label, yscale="log" if panel.is_time else "linear")
            strip.legend(
                *plots[0].get_legend_handles_labels(),
                loc="outside upper center",
                ncols=4,
                frameon=False,
            )
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(64)
        picture.save(folder / f"experiments-{name}.png", optimize=True)


def _boxes(plot: Any, panel: Panel, parameter: str) -> None:
    groups = dict(list(panel.values.groupby(parameter)))
    for place, method in enumerate(panel.values):
        plot.boxplot(
            [group[method] for group in groups.values()],
            positions=np.arange(len(groups)) + 0.2 * place - 0.3,
            widths=0.17, whis=(0, 100), patch_artist=True, label=method,
            boxprops={"facecolor": COLOURS[str(method).split()[-1]], "linewidth": 0.6},
            whiskerprops={"linewidth": 0.6}, medianprops={"color": "black"},
        )  # fmt: skip
    plot.set_xticks(range(len(groups)), [f"{value:g}" for value in groups])
    plot.set_xlabel(parameter)
    plot.grid(axis="y", alpha=0.3)


def tables(rows: pd.DataFrame) -> str:
    """Return the mean cost ratios and the median times as Markdown."""
    cost, time, large = panels(rows).values()
    small = rows[rows["small"]].pivot(index=INSTANCE, columns="method", values="finished")
    cut = small[~small.all(axis=1)].groupby("stretch").size()
    where = "".join(f"; {count} at stretch {value:g}" for value, count in cut.items())
    parts = [
        f"The time limit cut a method short on {cut.sum()} of {len(small)} small instances{where}.",
        _table("Small graphs: mean cost over the optimum", cost),
        _table("Small graphs: median CPU milliseconds", time),
        _table("Large graphs: mean cost over the best of BU, TD and CMP", large[:1]),
        _table("Large graphs: median CPU milliseconds", large[1:]),
    ]
    return "\n\n".join(parts)


def _table(title: str, stack: list[Panel]) -> str:
    values = pd.concat([panel.values for panel in stack], axis=1)
    values = values.loc[:, ~values.columns.duplicated(keep="last")]
    groups = {"all": values} | {
        f"{parameter} {value:g}": group
        for parameter in PARAMETERS
        for value, group in values.groupby(parameter)
    }
    lines = [["", *values.columns], ["---"] * (1 + values.shape[1])]
    for name, group in groups.items():
        if stack[0].is_time:
            lines.append([name, *(f"{1000 * seconds:,.0f}" for seconds in group.median())])
        else:
            lines.append([name, *(f"{ratio:.3f}" for ratio in group.mean())])
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)
