"""GML as it is found in the wild, which NetworkX's strict reader often refuses.

Labels may repeat, edges may be parallel without a `multigraph` flag, and text need not be ASCII.
"""

import html
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gpusketch.io.adapters import as_columns
from gpusketch.io.source.content import Content, shown
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.model.graph.graph import Graph
from gpusketch.runtime.errors import InputError

_SPACE = rb"(?:\s|#[^\n]*+)*+"
_ITEM = re.compile(
    _SPACE + rb'(?:(\])|([^\s\["\]]++)%b(?:(\[)|"([^"]*+)"|([^\s\["\]]++))|(\Z))' % _SPACE
)
_ENTITY = re.compile(r"&#?\w{1,10};")
_MAX_DEPTH = 50


class _Block(NamedTuple):
    """What stands between a pair of brackets."""

    offset: int
    items: list[tuple[str, Any]]

    def as_dict(self) -> dict[str, Any]:
        """A key that repeats makes a list, as NetworkX writes them."""
        lists: dict[str, list[Any]] = {}
        for key, value in self.items:
            lists.setdefault(key, []).append(
                value.as_dict() if isinstance(value, _Block) else value
            )
        return {key: values if len(values) > 1 else values[0] for key, values in lists.items()}


def read_gml(content: Content) -> Graph:
    """Vertices are named by `label` if each has its own, and otherwise by `id`."""
    graphs = _blocks(_parse(content), "graph")
    if len(graphs) != 1:
        raise content.error(f"expected one 'graph [ ... ]'; found {len(graphs)}")
    rest = [item for item in graphs[0].items if item[0].lower() not in ("node", "edge")]
    attributes = _Block(0, rest).as_dict()
    index: dict[str, int] = {}
    nodes, edges, ends = [], [], []
    for block in _blocks(graphs[0], "node"):
        nodes.append(block.as_dict())
        if "id" not in nodes[-1] or (name := str(nodes[-1].pop("id"))) in index:
            raise _error(content, block.offset, "each node needs an id of its own")
        index[name] = len(index)
    for block in _blocks(graphs[0], "edge"):
        edges.append(block.as_dict())
        for role in ("source", "target"):
            if (end := str(edges[-1].pop(role, None))) not in index:
                raise _error(content, block.offset, f"the edge's {role}, {end}, is no node's id")
            ends.append(index[end])
    names = list(index)
    if len({str(node["label"]) for node in nodes if "label" in node}) == len(nodes):
        names = [str(node.pop("label")) for node in nodes]
    labels = integers_if_lossless(names)
    keyed = edges and all("key" in edge for edge in edges)
    keys = integers_if_lossless([str(edge.pop("key")) for edge in edges]) if keyed else None
    directed = attributes.pop("directed", 0) == 1
    attributes.pop("multigraph", None)
    return Graph(
        *labels[np.array(ends, dtype=np.int64).reshape(-1, 2).T],
        edge_data=as_columns(edges),
        nodes=labels,
        node_data=as_columns(nodes),
        keys=keys,
        directed=directed,
        attributes=attributes,
        tabular=False,
    )


def _error(content: Content, offset: int, message: str) -> InputError:
    return content.error(message, content.line_at(offset))


def _blocks(parent: _Block, name: str) -> list[_Block]:
    return [x for key, x in parent.items if key.lower() == name and isinstance(x, _Block)]


def _parse(content: Content) -> _Block:
    nesting, offset = [_Block(0, [])], 0
    while item := _ITEM.match(content.data, offset):
        closing, key, opening, text, word, end = item.groups()
        if end is not None and len(nesting) == 1:
            return nesting[0]
        if end is not None:
            raise content.error("a '[' is never closed; is the file cut off?", content.last_line)
        if closing and len(nesting) == 1:
            break
        if closing:
            nesting.pop()
        elif opening:
            nesting.append(_Block(item.start(2), []))
            nesting[-2].items.append((key.decode(), nesting[-1]))
            if len(nesting) > _MAX_DEPTH:
                raise _error(content, item.end(), f"lists are nested over {_MAX_DEPTH} deep")
        else:
            nesting[-1].items.append((key.decode(), _value(text, word)))
        offset = item.end()
    rest = content.data[offset:].lstrip()
    found = shown(rest.partition(b"\n")[0])
    raise _error(content, len(content.data) - len(rest), f"expected a key and a value; got {found}")


def _value(text: bytes | None, word: bytes) -> Any:
    if text is not None:
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text.decode())
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return word.decode()
