"""The metadata of a saved sketch: all that is needed to verify it, or to load it again."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from gpusketch.io.reading import reading_of
from gpusketch.io.source.content import Content
from gpusketch.io.spelling import is_text
from gpusketch.io.terminals.levels import TerminalLevels, column_table
from gpusketch.io.terminals.sites import Sites
from gpusketch.model.graph.labels import label_array, object_array, plain
from gpusketch.model.job.constraints import KConnected, Preserver, Spanner, SteinerTree
from gpusketch.model.job.costs import is_per_level
from gpusketch.model.job.job import Job
from gpusketch.model.job.pairs import Pairs
from gpusketch.model.job.solution import Solution
from gpusketch.model.job.terminals import whole_levels

# The newest version that is read. A file gets the lowest that no older release would misread.
VERSION = 3
_KINDS: dict[str, Any] = {
    "spanner": Spanner,
    "preserver": Preserver,
    "steiner": SteinerTree,
    "connectivity": KConnected,
}
_PASSED_ON = ("weight", "strength", "directed", "disconnected", "budget")
# The arguments of `read_graph` that decide which vertices and arcs a graph has.
LINE_OPTIONS = (
    "layer", "crs", "snap", "crossings", "component", "network", "source", "target", "join",
    "direction", "bipartite", "where", "tags", "barriers", "ferries",
)  # fmt: skip


def make_metadata(solution: Solution, labels: np.ndarray, columns: list[str]) -> dict[str, Any]:
    """`labels` are the graph's as they are saved."""
    job = solution.job
    request, weight, reading = job.request, job.canonical.weight, reading_of(job.graph)
    vertex, _, levels, pairs = job.terminals
    metadata: dict[str, Any] = {
        "version": 2 if request.directed or pairs else 1,
        "columns": columns,
        "labels": "text" if is_text(labels) else "integer",
        "terminals": list(zip(labels[vertex].tolist(), job.terminals.level.tolist(), strict=True)),
    }
    if isinstance(name := plain(weight.name), str | int | None):
        metadata["weight"] = name
    optional: dict[str, Any] = {
        "label": reading.label if isinstance(reading.label, str) else None,
        "reader": reading.options or None,
        "sites": reading.sites or None,
        "joins": reading.joins if any(map(any, reading.joins)) else None,
        "terminal_columns": _saved_columns(job, labels),
        "strength": plain(weight.strength),
        "constraint": _describe(job, labels),
        "directed": bool(request.directed) or None,
        "disconnected": "separate" if request.disconnected == "separate" else None,
    }
    metadata.update({name: value for name, value in optional.items() if value is not None})
    if job.loads is not None:
        metadata["load"] = job.loads.tolist()
    if job.prizes:
        metadata["prize"] = np.where(job.prizes.required, None, job.prizes.value).tolist()  # type: ignore[call-overload]
        metadata.update(
            budget=job.prizes.budget, left_out=labels[vertex[solution.left_out]].tolist()
        )
    terms = metadata.get("constraint", {})
    has_new_terms = "disjoint" in terms or isinstance(terms.get("k"), list)
    new_options = set(reading.options) - set(LINE_OPTIONS[:6])
    if job.prizes or "joins" in metadata or has_new_terms or new_options:
        metadata["version"] = 3
    for name, value in job.objective.arguments().items():
        by_level = isinstance(value, dict)
        metadata[name] = [(i, plain(x)) for i, x in value.items()] if by_level else plain(value)
    if pairs and getattr(job.constraint, "root", None) is None:
        ends = (labels[vertex[side]].tolist() for side in (pairs.first, pairs.second))
        metadata["pairs"] = list(zip(*ends, levels[pairs.level_index].tolist(), strict=True))
    # NumPy's numbers, and names of any type, become what JSON can hold.
    text = json.dumps(metadata, default=lambda x: float(x) if isinstance(x, Real) else str(x))
    return json.loads(text)


def _saved_columns(job: Job, labels: np.ndarray) -> dict[str, Any] | None:
    if (table := job.terminal_columns) is None:
        return None
    known = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)
    return {
        "labels": labels[job.graph.find(table.index)].tolist(),
        "values": {str(name): [plain(x) for x in column] for name, column in known.items()},
    }


def _describe(job: Job, labels: np.ndarray) -> dict[str, Any] | None:
    """Return None for a constraint that only the user's code can express."""
    constraint = job.constraint
    if isinstance(constraint, Preserver):
        return {"kind": "preserver"}
    if isinstance(constraint, Spanner) and constraint.distortion is None:
        stretch: Any = constraint.stretch
        stretch = list(stretch.items()) if isinstance(stretch, Mapping) else stretch
        limits = {"additive": constraint.additive, "diameter": constraint.diameter}
        return {"kind": "spanner", "stretch": stretch, **limits}
    if isinstance(constraint, SteinerTree):
        root = None if constraint.root is None else labels[job.graph.find([constraint.root])][0]
        return {"kind": "steiner", "root": plain(root)}
    if isinstance(constraint, KConnected):
        k: Any = constraint.k
        k = [(level, int(x)) for level, x in k.items()] if isinstance(k, Mapping) else int(k)
        return {"kind": "connectivity", "k": k} | (
            {"disjoint": "edges"} if constraint.disjoint == "edges" else {}
        )
    return None


def read_metadata(content: Content, metadata: Any) -> dict[str, Any]:
    """Return the members, or none for a file without them. Refuse a newer version."""
    if metadata is None:
        return {}
    with _blamed(content):
        metadata = dict(json.loads(metadata) if isinstance(metadata, str | bytes) else metadata)
        if metadata["version"] <= VERSION:
            names = [metadata.get(member) for member in ("weight", "strength", "label")]
            hash((*names, *metadata["columns"]))
            return metadata
    raise content.error(
        f"the sketch is in version {metadata['version']} of the format, and this release reads "
        f"up to version {VERSION}; upgrade gpusketch"
    )


def as_arguments(
    content: Content, metadata: dict[str, Any], restored: Callable[[np.ndarray], np.ndarray]
) -> dict[str, Any]:
    """Return the arguments of `sketch` in `metadata`. `restored` turns saved labels back."""
    found = {name: metadata[name] for name in _PASSED_ON if name in metadata}
    with _blamed(content):
        if metadata:
            labels = restored(label_array(label for label, _ in metadata["terminals"]))
            levels = whole_levels(labels, object_array(level for _, level in metadata["terminals"]))
            found["terminals"] = TerminalLevels(zip(labels.tolist(), levels.tolist(), strict=True))
            for name in {"prize", "load"} & set(metadata):  # a number for each terminal in turn
                found[name] = dict(zip(labels.tolist(), metadata[name], strict=True))
        if "left_out" in metadata:
            found["left_out"] = restored(label_array(metadata["left_out"])).tolist()
        if own := metadata.get("terminal_columns"):
            rows = restored(label_array(own["labels"]))
            values = {name: object_array(column) for name, column in own["values"].items()}
            found["terminals"].columns = column_table(rows, values)
        if "sites" in metadata:
            found["terminals"].sites = saved_sites(content, metadata)
        if "reader" in metadata:
            found["reader"] = {
                x: metadata["reader"][x] for x in LINE_OPTIONS if x in metadata["reader"]
            }
        for name in {"cost", "level_cost"} & set(metadata):
            found[name] = (
                dict(metadata[name]) if isinstance(metadata[name], list) else metadata[name]
            )
        if "cost" in found and "level_cost" not in found and not is_per_level(found["cost"]):
            # Earlier releases saved a cost per level so, if only one level was in use.
            found["cost"] = dict.fromkeys(found["terminals"].values(), found["cost"])
        if "pairs" in metadata:
            ends = [
                restored(label_array(row[side] for row in metadata["pairs"])) for side in (0, 1)
            ]
            listed = [row[2] for row in metadata["pairs"]]
            found["pairs"] = Pairs(list(zip(*(x.tolist() for x in ends), listed, strict=True)))
        if "constraint" in metadata:
            terms = dict(metadata["constraint"])
            if terms.get("root") is not None:
                terms["root"] = restored(label_array([terms["root"]])).tolist()[0]
            terms |= {x: dict(terms[x]) for x in ("stretch", "k") if isinstance(terms.get(x), list)}
            if kind := _KINDS.get(terms.pop("kind")):  # a later release may have more
                found["constraint"] = kind(**terms)
    return found


def saved_sites(content: Content, metadata: dict[str, Any]) -> Sites:
    """Return the places that were joined to the graph's lines."""
    with _blamed(content):
        sites = Sites.from_saved(metadata.get("sites", ()), metadata.get("joins", ()))
        hash((*sites.names,))
    return sites


@contextmanager
def _blamed(content: Content) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, RecursionError) as error:
        raise content.error(f"the 'gpusketch' metadata is damaged ({error!r})") from error
