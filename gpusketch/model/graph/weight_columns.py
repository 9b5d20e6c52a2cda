"""Find the columns that hold weights and costs, and read them as numbers."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from copy import copy

import numpy as np
import pandas as pd

from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import plain, quoted
from gpusketch.runtime.errors import InputError, warn

WEIGHT_NAMES = ("weight", "length", "distance", "dist")
GEODESIC = "geodesic"  # as a weight, the length on the globe
# Attributes that are known to add up along a line, and so are shared out when it is cut.
_ADDITIVE = (
    *WEIGHT_NAMES, GEODESIC, "cost", "travel_time", "length_m", "length_km", "shape_leng",
    "shape_length",
)  # fmt: skip

# These are matched against a name's words, in lower case with one space between them.
_ID_OR_FLAG = re.compile(
    r"(\b(?!(eucl|gr|pa|centro|hybr|rap|sol|liqu|ellipso|sphero)id$)\w*id|\b(ids|key|code|ref|no|"
    r"nr|pk))( \d+)?$|^(id|index|idx|row|one ?way|directed|existing)$"
)
_NOT_A_DISTANCE = re.compile(
    r"score|confidence|similar|count(s|\b)|capacit|speed|strength|probab|correlat|freq|affinit|"
    r"occurr|bandwidth|timestamp|\b(prob|corr|sim|conf|cnt|cap|n|num|number|[pq] ?val(ue)?|fdr|"
    r"jaccard|cosine|pearson|spearman|rating|trust|lanes|flows?|volume|traffic|trips|passengers|"
    r"seats|mph|kph|kmh|[kmg]bps|voltage|year|date|level|type|class|sign)\b"
)
_ADVICE = (
    "Name the distances with weight= (--weight), or count hops with weight=None (--weight none), "
    "or name a column in which higher is closer with strength= (--strength)"
)

FUNCTION = "cost function"  # the column of its values, with a number after it if there are several


def words_of(name: Hashable) -> tuple[str, ...]:
    """Split "FromNodeID" and "from_node_id" alike."""
    return tuple(x.lower() for x in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", str(name)))


def usual_weight(names: Iterable[Hashable]) -> Hashable:
    """Return the one of `names` that says it is the weight, or None."""
    for usual in WEIGHT_NAMES:
        if matches := [name for name in names if str(name).strip().lower() == usual]:
            return usual if usual in matches else matches[0]
    return None


def choose_weight(graph: Graph, weight: Hashable, taken: Collection[Hashable] = ()) -> Hashable:
    """Return the name of the weight's column, or None for hops. `taken` columns hold costs.

    A guess needs evidence: a usual name, or being a table's only number and not named as
    something else, such as an id or a score.
    """
    if weight != "auto":
        return weight
    if (usual := usual_weight(graph.edge_data)) is not None:
        return usual
    numeric = {
        name: " ".join(words_of(name))
        for name, column in graph.edge_data.items()
        if name not in taken and (_is_numeric(column) or name in graph.doubts)
    }
    measures = [name for name, words in numeric.items() if not _ID_OR_FLAG.search(words)]
    if not measures:
        return None
    shown = quoted(measures)
    if not graph.tabular:
        warn(f"every edge counts 1, though the edges have {shown}. {_ADVICE}")
        return None
    first, *others = (graph.edge_data[name] for name in measures)
    # Equal columns of one measure, such as "eastbound km" and "westbound km", leave no choice.
    is_one_measure = len({words_of(name)[-1:] for name in measures}) == 1
    if not (is_one_measure and all(np.array_equal(first, other) for other in others)):
        raise InputError(f"several columns could be the weight: {shown}. {_ADVICE}")
    words = numeric[measures[0]]
    if _NOT_A_DISTANCE.search(words) and not re.search(r"\b(length|distance|cost)\b", words):
        raise InputError(f"by its name, the column {shown} holds no distances. {_ADVICE}")
    return measures[0]


def read_column(graph: Graph, name: Hashable, role: str) -> np.ndarray:
    """Return a finite float of at least 0 for each input row. Loops are not held to that."""
    if not isinstance(name, Hashable) or name not in graph.edge_data:
        if not len(graph.source):
            return np.zeros(0)
        if str(name).startswith(FUNCTION):
            raise InputError("no file holds a cost function; in Python, give it again with cost=")
        present = quoted(graph.edge_data) or "no attributes"
        raise InputError(f"there is no {role} named {name!r}; the edges have {present}")
    column = graph.edge_data[name]
    for doubted, doubt in graph.doubts.items():
        if graph.edge_data.get(doubted) is column:  # by its name or by its position
            if not isinstance(doubt, Warning):
                raise doubt
            warn(str(doubt))
    numbers = as_floats(column)
    is_edge = graph.source != graph.target
    wrong = ~((numbers >= 0) & (numbers < np.inf)) & is_edge
    if wrong.any():
        row = int(wrong.argmax())
        is_time = column.dtype.kind in "mM"  # as a plain value, it would look like a number
        value = str(column[row]) if is_time else plain(column[row])
        found = "missing" if value is None or value is pd.NA else repr(value)
        others = f" ({wrong.sum() - 1:,} more edges are like it)" if wrong.sum() > 1 else ""
        raise InputError(
            f"the {role} {name!r} of {graph.name_edge(row)} is {found}; "
            f"it must be a finite number of at least 0{others}"
        )
    if numbers.max(initial=0, where=is_edge) > 1e300 / max(len(numbers), 1):
        raise InputError(f"the {role} {name!r} is so large that sums would overflow; scale it down")
    numbers = _shared_out(graph, column, numbers, role)
    return np.add(numbers, 0.0, out=None if numbers is column else numbers)  # -0.0 becomes 0.0


def unchecked_costs(graph: Graph, name: Hashable) -> np.ndarray:
    """As `read_column`, but with NaN for whatever is missing or is no number."""
    if not isinstance(name, Hashable) or name not in graph.edge_data:
        return np.full(len(graph.source), np.nan)
    column = graph.edge_data[name]
    return _shared_out(graph, column, as_floats(column), "cost")


def apportioned(
    columns: Mapping[Hashable, np.ndarray], row: np.ndarray, share: np.ndarray
) -> dict[Hashable, np.ndarray]:
    """Return the attributes of edges that are each a `share` of a `row`."""
    result, is_cut = copy(columns) if isinstance(columns, dict) else {}, (share != 1).any()
    for name, column in columns.items():
        shared = is_cut and _is_additive(name) and _is_numeric(column)
        result[name] = as_floats(column)[row] * share if shared else column[row]
    return result


def _is_additive(name: Hashable) -> bool:
    return str(name).strip().lower() in _ADDITIVE


def _shared_out(graph: Graph, column: np.ndarray, numbers: np.ndarray, role: str) -> np.ndarray:
    """Share out a column that holds whole lines' values, now that it is known to be a measure."""
    done = any(x is column and _is_additive(name) for name, x in graph.edge_data.items())
    if (share := graph.share) is None or (done and role != "strength"):
        return numbers
    if role != "strength":
        return numbers * share
    unlimited = np.where(numbers > 0, np.inf, 0)
    return np.divide(numbers, share ** (1 + done), out=unlimited, where=share > 0)


def as_floats(column: np.ndarray) -> np.ndarray:
    """Read numbers, or text that spells them, as floats; anything else becomes NaN."""
    if column.dtype.kind in "mMc":
        return np.full(len(column), np.nan)
    try:
        return column.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        return np.array([_as_float(value) for value in column], dtype=np.float64)


def _as_float(value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _is_numeric(column: np.ndarray) -> bool:
    """Mostly numbers is enough: a stray word is then reported, rather than turning on hops."""
    if column.dtype.kind == "b":
        return False
    sample = column[~pd.isna(column)][:1000]
    return bool(2 * np.count_nonzero(~np.isnan(as_floats(sample))) > len(sample))
