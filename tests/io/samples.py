"""One small file of each graph format. All hold the edges 1-2:5 and 2-3:7.5."""

DIMACS = "c a note\np sp 4 4\na 1 2 5\na 2 1 5\na 2 3 7.5\na 3 2 7.5\n"
PACE = (
    "SECTION Graph\nNodes 4\nEdges 2\nE 1 2 5\nE 2 3 7.5\nEND\n\n"
    "SECTION Terminals\nTerminals 2\nT 1\nT 3\nEND\n\nEOF\n"
)
STP = (
    '33D32945 STP File, STP Format Version 1.0\nSECTION Comment\nName "end"\nEND\n'
    + PACE.replace("EOF", "SECTION Coordinates\nDD 1 10 20\nDD 3 -5 7\nEND\nEOF")
)
MTX = "%%MatrixMarket matrix coordinate real symmetric\n% a note\n4 4 2\n2 1 5\n3 2 7.5\n"
GML = """Creator "someone"
graph [
  node [ id 1 ] node [ id 2 ] node [ id 3 ]
  node [ id 4 ]  # isolated
  edge [ source 1 target 2 weight 5 ]
  edge [ source 2 target 3 weight 7.5 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="w" for="edge" attr.name="weight" attr.type="double"><default>5</default></key>
  <graph edgedefault="undirected">
    <node id="1"/><node id="2"/><node id="3"/><node id="4"/>
    <edge source="1" target="2"/>
    <edge source="2" target="3"><data key="w">7.5</data></edge>
  </graph>
</graphml>
"""
GRAPHS = {"dimacs": DIMACS, "pace": PACE, "stp": STP, "mtx": MTX, "gml": GML, "graphml": GRAPHML}
