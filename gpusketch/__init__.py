"""Shrink a large network to a nested stack of light subgraphs.

Names load on first use, so that importing the package pulls in no heavy library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpusketch.runtime import __version__ as __version__

if TYPE_CHECKING:
    from gpusketch.api import metric_closure, optimal_sketch, sketch, verify
    from gpusketch.io.graphs import read_graph
    from gpusketch.io.saved.reader import read_sketch
    from gpusketch.io.source.file import File
    from gpusketch.io.terminals.files import read_terminals
    from gpusketch.loading import load
    from gpusketch.model.graph.graph import Graph
    from gpusketch.model.job.constraints import (
        Constraint,
        KConnected,
        Preserver,
        Spanner,
        SteinerTree,
    )
    from gpusketch.model.job.pairs import Pairs
    from gpusketch.model.job.terminals import nested
    from gpusketch.picking import pick_terminals
    from gpusketch.result import Sketch
    from gpusketch.rounding.guarantees import guarantee
    from gpusketch.runtime.errors import (
        BackendError,
        InfeasibleError,
        InputError,
        SketchError,
        SketchWarning,
    )
    from gpusketch.tradeoffs import tradeoff
    from gpusketch.verification.case import Report

_NAMES = {
    "api": "metric_closure optimal_sketch sketch verify",
    "io.graphs": "read_graph",
    "io.saved.reader": "read_sketch",
    "io.source.file": "File",
    "io.terminals.files": "read_terminals",
    "model.job.constraints": "Constraint KConnected Preserver Spanner SteinerTree",
    "model.graph.graph": "Graph",
    "model.job.terminals": "nested",
    "loading": "load",
    "model.job.pairs": "Pairs",
    "picking": "pick_terminals",
    "tradeoffs": "tradeoff",
    "result": "Sketch",
    "rounding.guarantees": "guarantee",
    "runtime.errors": "BackendError InfeasibleError InputError SketchError SketchWarning",
    "verification.case": "Report",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = [
    "BackendError", "Constraint", "File", "Graph", "InfeasibleError", "InputError", "KConnected",
    "Pairs", "Preserver", "Report", "Sketch", "SketchError", "SketchWarning", "Spanner",
    "SteinerTree",
    "guarantee", "load", "metric_closure", "nested", "optimal_sketch", "pick_terminals",
    "read_graph", "read_sketch", "read_terminals", "sketch", "tradeoff", "verify",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'gpusketch' has no attribute {name!r}")
    return getattr(import_module(f"gpusketch.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
