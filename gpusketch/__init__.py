"""Shrink a large network to a nested stack of light subgraphs.

Names load on first use, so that importing the package pulls in no heavy library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpusketch.constraints import Constraint, KConnected, Preserver, Spanner, SteinerTree
from gpusketch.errors import BackendError, InfeasibleError, InputError, SketchError, SketchWarning
from gpusketch.verify import Report, verify

if TYPE_CHECKING:
    from gpusketch.api import metric_closure, optimal_sketch, sketch
    from gpusketch.graph import Graph
    from gpusketch.io import read_graph, read_sketch, read_terminals
    from gpusketch.picking import pick_terminals
    from gpusketch.result import Sketch
    from gpusketch.rounding.guarantees import guarantee
    from gpusketch.terminals import nested

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "Constraint",
    "Graph",
    "InfeasibleError",
    "InputError",
    "KConnected",
    "Preserver",
    "Report",
    "Sketch",
    "SketchError",
    "SketchWarning",
    "Spanner",
    "SteinerTree",
    "guarantee",
    "metric_closure",
    "nested",
    "optimal_sketch",
    "pick_terminals",
    "read_graph",
    "read_sketch",
    "read_terminals",
    "sketch",
    "verify",
]

_MODULE_OF = {
    "Graph": "graph",
    "Sketch": "result",
    "guarantee": "rounding.guarantees",
    "metric_closure": "api",
    "nested": "terminals",
    "optimal_sketch": "api",
    "pick_terminals": "picking",
    "read_graph": "io",
    "read_sketch": "io",
    "read_terminals": "io",
    "sketch": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'gpusketch' has no attribute {name!r}")
    return getattr(import_module(f"gpusketch.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
