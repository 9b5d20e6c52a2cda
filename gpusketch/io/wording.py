"""Counts in words, for messages and captions."""


def counted(count: int, one: str, many: str | None = None) -> str:
    """Return a count and the words that agree with it.

    >>> counted(1, "edge"), counted(1200, "edge"), counted(2, "row has", "rows have")
    ('1 edge', '1,200 edges', '2 rows have')
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"
