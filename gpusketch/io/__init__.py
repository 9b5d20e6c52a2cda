"""Files and other libraries' objects, in and out.

The readers load on first use, so that a job pays only for the formats that it meets.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpusketch.io.readers import read_graph, read_terminals
    from gpusketch.io.saved import read_sketch

__all__ = ["read_graph", "read_sketch", "read_terminals"]

_MODULE_OF = {"read_graph": "readers", "read_sketch": "saved", "read_terminals": "readers"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'gpusketch.io' has no attribute {name!r}")
    return getattr(import_module(f"gpusketch.io.{_MODULE_OF[name]}"), name)
