"""GraphML, read with Expat and written as text.

NetworkX's reader merges parallel edges that share an id, leaves out default values and forgets
which end of an undirected edge came first. This one keeps all three, and names a faulty line.
"""

import re
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_columns
from gpusketch.io.source.content import Content, shown
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError

Record = dict[str, Any]

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_READERS: dict[str, Any] = {
    **dict.fromkeys(("int", "long", "integer"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: _TRUTHS[text.strip().lower()],
}
_TYPES = {
    "integer": "long",
    "floating": "double",
    "mixed-integer-float": "double",
    "boolean": "boolean",
}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_REFERENCES = str.maketrans({"\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})


class _Key(NamedTuple):
    name: str
    kind: str
    owner: str


class _Reader:
    """Collects what Expat reports. Nested graphs are flattened."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.nodes: dict[str, Record] = {}
        self.edges: list[tuple[Any, ...]] = []  # source, target, id and attributes
        self.attributes: Record = {}
        self.graph_count = 0
        self.directed = False
        self._keys: dict[str, _Key] = {}
        self._defaults: dict[str, Record] = {"node": {}, "edge": {}}
        self._open = [self.attributes]  # the records that a <data> could belong to
        self._key = _Key("", "", "")
        self._text: list[str] = []
        self._in_label = False
        self._parser = parser = expat.ParserCreate("utf-8", " ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse_entity

    def read(self) -> None:
        try:
            self._parser.Parse(self.content.xml, True)
        except expat.ExpatError as error:
            cut_off = "; is the file cut off?" * (error.lineno >= self.content.last_line)
            raise self._error(f"{expat.ErrorString(error.code)}{cut_off}") from error
        if not self.graph_count:
            raise self.content.error("this XML is not GraphML: it has no <graph>")

    def _error(self, message: str) -> InputError:
        return self.content.error(message, self._parser.CurrentLineNumber)

    def _refuse_entity(self, *_: object) -> None:
        raise self._error("entities are not read, since they can expand without bound")

    def _keep_label(self) -> None:
        """yEd has a node's name at the start of an element of its own."""
        if self._in_label and (text := "".join(self._text).strip()):
            self._open[-1].setdefault("label", text)
        self._in_label = False

    def _start(self, tag: str, given: dict[str, str]) -> None:
        self._keep_label()
        self._in_label, tag = tag.endswith(" NodeLabel"), _local(tag)
        self._text.clear()
        try:
            if tag == "data":
                if given["key"] not in self._keys:
                    raise self._error(f"no <key> has the id {given['key']!r}")
                self._key = self._keys[given["key"]]
            elif tag == "edge":
                self._open.append(dict(self._defaults["edge"]))
                self.edges.append(
                    (given["source"], given["target"], given.get("id"), self._open[-1])
                )
                self.directed |= given.get("directed") == "true"
            elif tag == "node":
                self._open.append(self.nodes.setdefault(given["id"], dict(self._defaults["node"])))
            elif tag == "key":
                name = given.get("attr.name", given["id"])
                self._key = _Key(name, given.get("attr.type", "string"), given.get("for", "all"))
                self._keys[given["id"]] = self._key
            elif tag == "graph":
                self.graph_count += len(self._open) == 1
                self.directed |= given.get("edgedefault") == "directed"
        except KeyError as error:
            raise self._error(f"the <{tag}> has no {error}") from None
        if tag == "hyperedge" or self.graph_count > 1:
            raise self._error("only a single graph without hyperedges can be read")

    def _end(self, tag: str) -> None:
        self._keep_label()
        tag = _local(tag)
        if tag in ("node", "edge"):
            self._open.pop()
        elif tag in ("data", "default") and (text := "".join(self._text)).strip():
            try:
                value = _READERS.get(self._key.kind, str)(text)
            except (ValueError, KeyError):
                value = text  # an error only if it is chosen as the weight
            owners = (x for name, x in self._defaults.items() if self._key.owner in (name, "all"))
            for record in self._open[-1:] if tag == "data" else owners:
                record[self._key.name] = value


def _local(tag: str) -> str:
    """Return a GraphML element's name, and nothing for those of editors such as yEd."""
    space, _, name = tag.rpartition(" ")
    return name if not space or "graphdrawing.org" in space else ""


def read_graphml(content: Content) -> Graph:
    """Labels are the nodes' ids. Edge ids are keys where they tell parallel edges apart."""
    reader = _Reader(content)
    reader.read()
    sources, targets, ids, records = ([edge[part] for edge in reader.edges] for part in range(4))
    labels = integers_if_lossless([*sources, *targets, *reader.nodes])
    source, target, nodes = np.split(labels, [len(sources), 2 * len(sources)])
    edge_data, keys = as_columns(records), None
    if records and all("key" in record for record in records):
        keys = integers_if_lossless([str(key) for key in edge_data.pop("key")])
    elif None not in ids:
        pairs = set(map(frozenset, zip(sources, targets, strict=True)))
        if min(len(pairs), len(set(ids))) < len(ids):
            keys = integers_if_lossless(ids)
    return Graph(
        source,
        target,
        edge_data=edge_data,
        nodes=nodes,
        node_data=as_columns(list(reader.nodes.values())),
        keys=keys,
        directed=reader.directed,
        attributes=reader.attributes,
        tabular=False,
    )


def graphml_lines(
    attributes: Mapping[Any, Any], nodes: pd.DataFrame, edges: pd.DataFrame, directed: bool
) -> Iterator[str]:
    """Yield a graph. `nodes` is indexed by label, and `edges` by source and target."""
    tables = {"graph": pd.DataFrame([attributes], dtype=object), "node": nodes, "edge": edges}
    yield '<?xml version="1.0" encoding="utf-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, table in tables.items():
        for index, (name, column) in enumerate(table.items()):
            kind = _TYPES.get(pd.api.types.infer_dtype(column), "string")
            about = f'for="{owner}" attr.name="{_xml(name)}" attr.type="{kind}"'
            yield f'  <key id="{owner}{index}" {about}/>\n'
    way = "directed" if directed else "undirected"
    yield f'  <graph edgedefault="{way}">{"".join(_data("graph", tables["graph"]))}\n'
    for label, data in zip(nodes.index, _data("node", nodes), strict=True):
        yield f'    <node id="{_xml(label)}">{data}</node>\n'
    # Parallel edges get ids, without which NetworkX would merge two that have the same key.
    parallel = len(set(map(tuple if directed else frozenset, edges.index))) < len(edges)
    for row, ((u, v), data) in enumerate(zip(edges.index, _data("edge", edges), strict=True)):
        name = f' id="e{row}"' * parallel
        yield f'    <edge{name} source="{_xml(u)}" target="{_xml(v)}">{data}</edge>\n'
    yield "  </graph>\n</graphml>\n"


def _data(owner: str, table: pd.DataFrame) -> list[str]:
    rows = [""] * len(table)
    for index, (_, column) in enumerate(table.items()):
        values = column.tolist()
        for row in np.flatnonzero(column.notna()).tolist():
            rows[row] += f'<data key="{owner}{index}">{_xml(values[row])}</data>'
    return rows


def _xml(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
    if _NOT_XML.search(text):
        raise InputError(f"GraphML cannot hold the control character in {shown(text)}; use Parquet")
    return escape(text).translate(_REFERENCES)
