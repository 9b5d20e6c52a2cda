"""Hand a table back in the kind of data frame that the user gave."""

from typing import Any

import pandas as pd


def as_kind(table: Any, frames: str) -> Any:
    """Return a pandas or cuDF `table` as `frames`, "pandas" or "cudf"."""
    if isinstance(table, pd.DataFrame) == (frames == "pandas"):
        return table
    if frames == "pandas":
        return table.to_pandas()
    import cudf

    return cudf.from_pandas(table)
