"""Warn of what a reader passed over or guessed, where that may have changed the problem."""

from collections.abc import Hashable
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gpusketch.io.coordinates import find_coordinates
from gpusketch.io.reading import reading_of
from gpusketch.io.spelling import is_text
from gpusketch.io.tables.columns import listed, named_ends
from gpusketch.io.wording import counted
from gpusketch.model.graph.arcs import one_way_name
from gpusketch.model.graph.csr import pair_key
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import usual_weight, words_of
from gpusketch.model.job.job import Job
from gpusketch.runtime.errors import warn

_SAMPLE = 10_000
# Numbers that all lie in one of these ranges are likely to say when, and not how far.
_TIMES = (
    ("years", 1900, 2050),
    ("dates", 19_000_101, 20_500_101),
    *(("Unix times", 3e8 * per_second, 2.6e9 * per_second) for per_second in (1, 1e3, 1e6, 1e9)),
)


def doubt_labels(graph: Graph, bipartite: bool | None) -> None:
    """Warn of one vertex that may have become two, and of two that may have become one."""
    if graph.labels.dtype == object:
        (_doubt_spellings if is_text(graph.labels) else _doubt_types)(graph.labels)
    ends = reading_of(graph).ends
    if bipartite is not None or ends is None or named_ends(ends) or graph.labels.dtype == object:
        return
    kinds = [words_of(name) for name in ends]
    are_ids = all(len(x) > 1 and x[-1] in ("id", "idx", "index") for x in kinds)
    if are_ids and kinds[0][0] != kinds[1][0] and np.isin(graph.target, graph.source).any():
        warn(
            f"equal numbers in {listed(ends)} are taken for one vertex; say whether the graph is "
            "bipartite, with two kinds, by bipartite= (--bipartite, --no-bipartite)"
        )


def _doubt_types(labels: np.ndarray) -> None:
    """The parts of a table that were read one by one may have been given different types."""
    if not (texts := {label for label in labels if isinstance(label, str)}):
        return
    if twins := [x for x in labels if isinstance(x, int | float) and str(x) in texts]:
        warn(
            f"{counted(len(twins), 'label occurs', 'labels occur')} both as a number and as text, "
            f"as {twins[0]} and '{twins[0]}' do; each is a vertex of its own. If they are one, "
            "give all labels one type"
        )


def _doubt_spellings(labels: np.ndarray) -> None:
    """Single letters, as in a formula, differ by their case on purpose."""
    try:
        text = pa.array(labels, pa.large_string())
    except UnicodeError:
        return
    is_word = pc.greater(pc.binary_length(text), 1)
    labels, text = labels[is_word.to_numpy(False)], text.filter(is_word)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pa.array([normalize("NFKC", label).casefold() for label in labels], text.type)
    text = pc.ascii_lower(text).dictionary_encode()
    if count := len(text) - len(text.dictionary):
        codes = text.indices.to_numpy()
        first, second = labels[codes == (np.bincount(codes) > 1).argmax()][:2]
        show = ascii if normalize("NFC", first) == normalize("NFC", second) else repr
        warn(
            f"{counted(count, 'label differs', 'labels differ')} from another only in letter case "
            f"or Unicode form, as {show(first)} and {show(second)} do; each is a vertex of its own"
        )


def doubt_job(job: Job) -> None:
    """Warn of a weight that was guessed badly, and of a direction that was not found."""
    graph, request, weight = job.graph, job.request, job.canonical.weight
    fell_back = weight.name is None and request.weight is not None
    if fell_back and (found := find_coordinates(graph)) and found.geographic:
        warn(
            "every edge counts 1, though the vertices have longitude and latitude; for lengths in "
            'metres, pass weight="geodesic" (--weight geodesic)'
        )
    is_guessed = isinstance(request.weight, str) and request.weight == "auto"
    if is_guessed and weight.values is None and weight.name and not usual_weight([weight.name]):
        _doubt_times(weight.name, job.canonical.csr.length)
    if request.directed and graph.direction is None and one_way_name(graph) is None:
        _doubt_direction(
            graph, [weight.name, weight.strength, request.existing, *job.cost_columns.values()]
        )


def _doubt_times(name: Hashable, lengths: np.ndarray) -> None:
    if len(lengths) < 2:
        return
    least, most = lengths.min(), lengths.max()
    for what, low, high in _TIMES:
        if low <= least and most <= high and (low > 1e8 or not (lengths % 1).any()):
            warn(
                f"the column {name!r} is taken for lengths, but its values look like {what}; to "
                "count hops, pass weight=None (--weight none), or confirm it with "
                f"weight={name!r} (--weight {name})"
            )


def _doubt_direction(graph: Graph, used: list[Hashable]) -> None:
    """Lines are drawn either way by chance. A table's rows are arcs, unless it has codes."""
    if graph.directed or not graph.rows_are_arcs:
        return
    codes = [
        name
        for name, column in graph.edge_data.items()
        if name != "geometry"
        and name not in used
        and pd.Series(column[:_SAMPLE]).astype(str).nunique() <= 5
    ]
    if not (codes or "geometry" in graph.edge_data):
        return
    if not graph.rows_are_ways:
        back = pair_key(graph.target[:_SAMPLE], graph.source[:_SAMPLE])
        if np.isin(back, pair_key(graph.source, graph.target)).mean() > 0.5:
            return  # two-way roads have a row for each direction
    other = f"if one of {listed(codes)} says which way edges run, name it with direction="
    warn(
        "no direction column was found, so every edge is one-way, from its first end to its last; "
        + f"{other} (--direction), or else " * bool(codes)
        + 'confirm this with direction="none" (--direction none)'
    )
