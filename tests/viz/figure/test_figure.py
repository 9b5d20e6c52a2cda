import sys
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch import viz
from gpusketch.viz.style import level_colours
from tests.support import square
from tests.viz.scenes import table

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore:the graph has no coordinates")
CORNERS = {"a": (0, 0), "b": (0, 900), "c": (900, 900), "d": (900, 0)}


@pytest.fixture(scope="module")
def result():
    return gs.sketch(square(), {"a": 2, "b": 2, "d": 1}, gs.Spanner(stretch=2), rounding="top-down")


def colours_by_panel(figure, path):
    from matplotlib.image import imread

    image = (imread(path)[::-1, :, :3] * 255).round().astype(np.uint8)
    for axes in figure.axes:
        corners = axes.get_position().get_points() * image.shape[1::-1]
        (left, bottom), (right, top) = corners.astype(int)
        pixels = image[bottom:top, left:right] @ np.array([1 << 16, 1 << 8, 1])
        yield [int(colour[1:], 16) in pixels for colour in level_colours(2)]


def test_each_panel_adds_a_level(result, tmp_path):
    figure = result.plot(tmp_path / "map.png")
    assert list(colours_by_panel(figure, tmp_path / "map.png")) == [[True, False], [True, True]]


def test_overlay_has_all_levels_and_a_legend(result, tmp_path):
    figure = result.plot(tmp_path / "map.png", layout="overlay", coords=CORNERS)
    assert list(colours_by_panel(figure, tmp_path / "map.png")) == [[True, True]]
    entries = [text.get_text().split("\n")[0] for text in figure.axes[0].get_legend().texts]
    assert entries == ["Level 2", "Level 1", "Terminal", "Vertex between terminals", "Whole graph"]


def test_arrows_mark_the_arcs_whose_reverse_a_panel_lacks(tmp_path):
    from matplotlib.collections import PolyCollection

    def headings(axes):
        darts = [x for x in axes.collections if isinstance(x, PolyCollection)]
        corners = [path.vertices for dart in darts for path in dart.get_paths()]
        return [np.sign((xy[0] - xy[2]).round(6)).tolist() for xy in corners]

    arcs = table(("b", "a", 2), ("a", "b", 1), ("b", "c", 1))
    figure = viz.plot(square(), arcs, None, tmp_path / "map.png", coords=CORNERS, directed=True)
    assert list(map(headings, figure.axes)) == [[[0, -1]], [[1, 0]]]


def test_scale_bar_is_as_long_as_it_says_and_needs_a_known_unit(result, tmp_path):
    options = {"path": tmp_path / "map.png", "coords": CORNERS, "layout": "overlay"}
    axes = result.plot(unit="m", names="none", **options).axes[0]
    count, unit = axes.texts[0].get_text().split()
    side = np.ptp(axes.collections[0].get_paths()[0].vertices[:, 0])
    assert (900 * np.ptp(axes.lines[0].get_xdata()) / side, unit) == (
        pytest.approx(int(count)),
        "m",
    )
    assert not result.plot(**options).axes[0].lines


@pytest.mark.parametrize("ending", ["png", "html"])
@pytest.mark.parametrize("coords", [None, CORNERS])
def test_empty_sketch_is_drawn(ending, coords, tmp_path):
    viz.plot(square(), table(), None, tmp_path / f"map.{ending}", coords=coords, directed=True)
    assert (tmp_path / f"map.{ending}").stat().st_size


def test_svg_is_repeatable_and_text_is_not_markup(result, tmp_path):
    for name in "one.svg", "two.svg":
        result.plot(tmp_path / name, title=r"$\nonsense$ <b>", credit="a & b")
    assert ElementTree.parse(tmp_path / "one.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.svg").read_bytes()


def test_figure_without_a_path_belongs_to_pyplot(result, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert result.plot() is pyplot.gcf()
    pyplot.close("all")


def test_lone_terminal_is_drawn(tmp_path):
    lone = gs.sketch(nx.empty_graph(1), [0], gs.Preserver())
    (panel,) = colours_by_panel(lone.plot(tmp_path / "map.png"), tmp_path / "map.png")
    assert panel == [True, False]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("far", [0, 1e-300, 1e308])
def test_any_scale_is_drawn_with_the_names_that_the_font_has(far, tmp_path):
    places = {"$x^$": (-far, 0), "東京": (0, 0), 7: (far, 0)}
    odd = gs.sketch(nx.path_graph(places), None, gs.Preserver(), refine="none")
    figure = odd.plot(tmp_path / "map.png", coords=places)
    assert [text.get_text() for text in figure.axes[0].texts] == ["$x^$"]


@pytest.mark.filterwarnings("ignore:3 of the sketch's vertices")
def test_coordinates_for_few_vertices_are_reported(result, tmp_path):
    with pytest.warns(gs.SketchWarning, match="3 of the 4 vertices"):
        result.plot(tmp_path / "map.html", coords={"a": (0, 0)})


def test_many_levels_share_twelve_panels(tmp_path):
    many = gs.sketch(
        nx.path_graph(40), {v: v + 1 for v in range(40)}, gs.Preserver(), refine="none"
    )
    figure = many.plot(tmp_path / "map.pdf")
    headings = [text.get_text() for text in figure.texts if text.get_text().startswith("Level")]
    assert (len(headings), headings[0], headings[-1]) == (12, "Level 40", "Level 1")


def test_only_the_map_works_without_matplotlib(result, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(gs.InputError, match="need Matplotlib"):
        result.plot(tmp_path / "map.png")
    result.plot(tmp_path / "map.html")
    assert [path.name for path in tmp_path.iterdir()] == ["map.html"]


@pytest.mark.parametrize(
    "options", [{"path": "map.bmp"}, {"layout": "grid"}, {"unit": "mi"}, {"names": True}]
)
def test_unknown_choice_is_refused(result, options):
    with pytest.raises(gs.InputError, match="must be"):
        result.plot(**options)


def test_notebook_table_has_the_levels_and_escapes_names():
    graph = nx.Graph([(0, 1, {"<i>km": 1234}), (1, 2, {"<i>km": 1})])
    result = gs.sketch(
        graph, {0: 2, 1: 2, 2: 1}, gs.Preserver(), weight="<i>km", rounding="top-down"
    )
    rows = ElementTree.fromstring(result._repr_html_()).iter("tr")
    head, *body = [["".join(cell.itertext()) for cell in row] for row in rows]
    assert head[4] == "Weight (<i>km)"
    assert body == [["2", "2", "2", "1", "1,234", "99.9%"], ["1", "3", "3", "2", "1,235", "100.0%"]]
