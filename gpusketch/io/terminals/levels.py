"""Terminals as the user sees them: a dictionary from vertex to level."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.tables.columns import preview
from gpusketch.io.terminals.sites import Sites
from gpusketch.io.wording import counted
from gpusketch.model.graph.column_names import folded
from gpusketch.runtime.errors import InputError, warn

# In these, people often give 1 to the most important.
RANKINGS = ("priority", "rank", "tier", "grade", "class", "order", "importance")
NO_LEVELS = "if it holds no levels, read the terminals with level=False (--level-column none)"


class TerminalLevels(dict[Any, int]):
    """Each terminal's level, and what the reader knows beyond that."""

    attribute: Hashable = None  # the node attribute that the keys are from, if not the labels
    notes: tuple[str, ...] = ()
    sites: Sites | None = None  # where the terminals lie, if they were given with places
    columns: pd.DataFrame | None = None  # the input's own, with a row's terminal as its index
    # Whether the keys are known to be meant as labels, even where the reader made those up.
    vetted = True

    @classmethod
    def of(
        cls, labels: np.ndarray, levels: np.ndarray | None = None, top: str = "highest"
    ) -> "TerminalLevels":
        """A vertex that is listed twice keeps its higher level, and level 0 is no terminal."""
        levels = np.ones(len(labels), dtype=np.int64) if levels is None else levels
        if top == "lowest":
            if zeros := np.count_nonzero(levels == 0):
                rows_have = counted(int(zeros), "row has", "rows have")
                warn(f"{rows_have} the level 0, which is no terminal; 1 is the top level")
            levels = np.where(levels > 0, levels.max(initial=0) + 1 - levels, 0)
        terminals = cls()
        for label, level in zip(labels.tolist(), levels.tolist(), strict=True):
            if level > terminals.get(label, 0):
                terminals[label] = level
        return terminals

    def note_columns(self, vertex: Hashable, level: Hashable, top: str) -> None:
        """Say which columns were used, and which way the levels run."""
        if level is None and self.sites is None:
            return
        note = (
            f"Terminals are named by {'their rows' if vertex is None else f'the column {vertex!r}'}"
        )
        note += ", and all have level 1" if level is None else f", with levels from {level!r}"
        if level is not None and top == "lowest":
            note += ", turned round so that its lowest number is the top level"
        elif any(word in folded(level) for word in RANKINGS):
            note += (
                ", where the highest number is the most important; if 1 is, read them with "
                'top="lowest" (--top-level lowest)'
            )
        self.notes += (note + ".",)


def column_table(labels: np.ndarray, columns: Mapping[Any, Any]) -> pd.DataFrame:
    """Return the terminals' own `columns`, whose rows are those of `labels`."""
    index = pd.Index(labels, dtype=object, tupleize_cols=False)
    return pd.DataFrame(dict(columns)).infer_objects().set_axis(index)


def own_columns(table: pd.DataFrame | None, labels: np.ndarray) -> dict[Hashable, np.ndarray]:
    """Return the terminals' columns for any vertices. Of several rows for one, the first counts."""
    if table is None:
        return {}
    row_of = dict(zip(table.index[::-1], range(len(table) - 1, -1, -1), strict=True))
    rows = np.array([row_of.get(label, -1) for label in labels.tolist()], dtype=np.int64)
    if (rows >= 0).all():
        return {name: column.to_numpy()[rows] for name, column in table.items()}
    return {
        name: np.append(column.to_numpy(object), [None])[rows] for name, column in table.items()
    }


def warn_of_level_zero(levels: np.ndarray, column: Hashable, advice: str = NO_LEVELS) -> None:
    """A column that was not asked for may hold something else, such as a shop's floor."""
    if zeros := np.count_nonzero(levels == 0):
        warn(
            f"{counted(int(zeros), 'row has', 'rows have')} the level 0 in the column {column!r}, "
            f"which is no terminal; {advice}"
        )


def pairs_question(rows: pd.DataFrame) -> InputError:
    return InputError(
        "these terminals look like pairs of origin and destination. To serve just those pairs, "
        "give them as terminals=gs.Pairs(rows) (--pairs FILE); for a table of vertex and level, "
        f"head its columns so. {preview(rows)}"
    )
