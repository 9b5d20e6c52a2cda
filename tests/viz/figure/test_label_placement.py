"""Names in figures, held to the boxes that Matplotlib measures."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch import viz
from gpusketch.viz.figure.label_placement import NameParams
from tests.support import data_file
from tests.viz.scenes import table

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore:the graph has no coordinates")


def draw(graph, terminals, path, **options):
    edges = table(*((u, v, 1) for u, v in graph.edges))
    return viz.plot(graph, edges, terminals, path / "names.png", layout="overlay", **options)


def legible_names(axes):
    """Return the names, having checked that each is in the panel and clear of names and dots."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.collections import PathCollection

    renderer = FigureCanvasAgg(axes.figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(axes.bbox.count_contains(box.get_points()) == 2 for box in boxes)
    scatters = [x for x in axes.collections if isinstance(x, PathCollection) and len(x.get_sizes())]
    dots = axes.transData.transform(np.concatenate([x.get_offsets() for x in scatters]))
    assert not any(box.count_contains(dots) for box in boxes)
    return sorted(text.get_text() for text in axes.texts)


@pytest.mark.parametrize("seed", range(2))
def test_small_tree_names_every_vertex(seed, tmp_path):
    tree = nx.relabel_nodes(nx.barabasi_albert_graph(80, 1, seed), lambda v: f"GENE{v}")
    leaves = {v: 1 for v, degree in tree.degree if degree == 1}
    assert legible_names(draw(tree, leaves, tmp_path).axes[0]) == sorted(tree)


def test_large_sketch_names_all_top_terminals_even_in_a_crowd(tmp_path):
    rng, path = random.Random(0), nx.path_graph([f"Town {v}" for v in range(300)])
    spread = [1000 if v % 4 else 120 for v in range(300)]
    coords = {v: (rng.gauss(0, s), rng.gauss(0, s)) for v, s in zip(path, spread, strict=True)}
    top = list(path)[:120]
    figure = draw(path, dict.fromkeys(top, 1), tmp_path, coords=coords)
    assert legible_names(figure.axes[0]) == sorted(top)


def test_each_panel_names_the_vertices_of_its_level(tmp_path):
    graph = gs.read_graph(data_file("formats/netscience.mtx"))
    terminals = gs.pick_terminals(graph, [20, 6])
    result = gs.sketch(graph, terminals, gs.SteinerTree(), rounding="top-down", refine="none")
    for level, axes in zip((2, 1), result.plot(tmp_path / "names.png").axes, strict=True):
        assert legible_names(axes) == sorted(map(str, result.level(level)))


def test_figure_says_how_many_names_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(NameParams, "most", 4)
    figure = draw(nx.path_graph("abcdef"), dict.fromkeys("abcdef", 1), tmp_path)
    assert len(figure.axes[0].texts) == 3
    assert "3 of 6" in " ".join(text.get_text() for text in reversed(figure.texts))


@pytest.mark.parametrize(
    ("names", "written"), [("auto", ["Rome"]), ("all", ["2", "Rome"]), ("none", [])]
)
def test_bare_numbers_go_on_a_real_map_only_when_asked_for(names, written, tmp_path):
    graph = nx.Graph([(1, 2)])
    graph.nodes[1]["name"] = "Rome"
    figure = draw(graph, {1: 1, 2: 1}, tmp_path, coords={1: (0, 0), 2: (9, 9)}, names=names)
    assert legible_names(figure.axes[0]) == written
