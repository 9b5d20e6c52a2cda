"""GEXF, Gephi's format, read by NetworkX."""

import io
import re
from xml.etree.ElementTree import ParseError

import networkx as nx

from gpusketch.io.adapters import from_networkx
from gpusketch.io.source.content import Content
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.model.graph.graph import Graph

# NetworkX knows a few spellings of the namespace, and files have many.
_NAMESPACE = re.compile(rb"https?://(?:www\.)?(?:gexf\.net|gephi\.org/gexf)(?:/+1\.\d\w*)?")


def read_gexf(content: Content) -> Graph:
    """Labels are the nodes' ids. An edge without a weight, among edges with one, weighs 1."""
    if b"<!ENTITY" in content.data:
        raise content.error("entities are not read, since they can expand without bound")
    data = re.sub(rb"<gexf(?![^>]*xmlns=)", b'<gexf xmlns="http://gexf.net"', content.xml, count=1)
    try:
        given = nx.read_gexf(io.BytesIO(_NAMESPACE.sub(b"http://www.gexf.net/1.2draft", data)))
    except ParseError as error:
        raise content.error(f"the XML is faulty or cut off ({error})", error.position[0]) from error
    except (nx.NetworkXError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise content.error(f"NetworkX cannot read this GEXF: {error}") from error
    for attributes in given.nodes.values():
        place = attributes.pop("viz", {}).get("position", {})
        attributes.update({axis: place[axis] for axis in "xy" if axis in place} | attributes)
    defaults = given.graph.get("edge_default", {})
    if any("weight" in attributes for *_, attributes in given.edges(data=True)):
        defaults = {"weight": 1.0} | defaults
    for *_, attributes in given.edges(data=True):
        attributes.update(defaults | attributes)
    given.graph.clear()
    graph = from_networkx(given)
    return graph.relabelled(integers_if_lossless([*map(str, graph.labels)]))
