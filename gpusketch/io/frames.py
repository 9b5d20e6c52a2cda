"""Hand a table back in the kind of data frame that the user gave."""

from typing import Any

import pandas as pd

from gpusketch.errors import warn


def as_kind(table: Any, frames: str) -> Any:
    """Return a pandas or cuDF `table` as `frames`, "pandas" or "cudf"."""
    if isinstance(table, pd.DataFrame) == (frames == "pandas"):
        return table
    if frames == "pandas":
        return table.to_pandas()
    import cudf

    try:
        return cudf.from_pandas(table)
    except Exception as error:
        # The device is full or has failed, or the labels mix types. The answer must not be lost.
        warn(f"the result stays in pandas, since cuDF could not take it ({error})")
        return table
