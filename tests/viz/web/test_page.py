import re

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch import viz
from gpusketch.viz.style import MUTED, level_colours
from tests.viz.browser import chromium, pixels_of, settle, text_of
from tests.viz.scenes import table

TOP, BOTTOM = level_colours(2)
NAME = "</script><b id=bold>West & co</b>"
TITLE = "<i id=slanted>$title</i>"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Level 2 runs from west to east, and level 1 goes north from its middle."""
    places = {NAME: (0, 0), "middle": (1000, 0), "east": (2000, 0), "north": (1000, 400)}
    graph = nx.Graph([(NAME, "middle"), ("middle", "east"), ("middle", "north"), ("north", "east")])
    for vertex, (x, y) in places.items():
        graph.add_node(vertex, x=x, y=y)
    nx.set_edge_attributes(
        graph, {edge: 1 + 8 * ("middle" not in edge) for edge in graph.edges}, "weight"
    )
    result = gs.sketch(graph, {NAME: 2, "east": 2, "north": 1}, gs.Preserver(), rounding="top-down")
    path = tmp_path_factory.mktemp("page") / "map.html"
    result.plot(path, title=TITLE, credit=TITLE)
    return path


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def page(browser, path):
    browser.get(path.as_uri())
    settle(browser)
    yield browser
    assert browser.get_log("browser") == []


@pytest.fixture
def show(browser, tmp_path):
    def show(graph, edges, terminals=None, **options):
        viz.plot(graph, edges, terminals, tmp_path / "map.html", **options)
        browser.get((tmp_path / "map.html").as_uri())
        settle(browser)
        return browser

    yield show
    assert browser.get_log("browser") == []


def actions(page, x, y):
    from selenium.webdriver import ActionChains

    chain = ActionChains(page, duration=0)
    chain.w3c_actions.pointer_action.move_to_location(int(x), int(y))
    return chain


def test_page_refers_to_nothing_outside_itself(path):
    text = path.read_text(encoding="utf-8")
    assert not re.search(r"https?:|\b(src|href)=|url\(|@import", text)
    assert "default-src 'none'" in text


def test_zooming_in_brings_in_the_lower_level_and_zooming_out_drops_it(page):
    assert len(pixels_of(page, TOP)) and not len(pixels_of(page, BOTTOM))
    page.find_element("id", "in").click()
    north, across = pixels_of(page, BOTTOM), pixels_of(page, TOP)
    assert north[:, 1].mean() < across[:, 1].min()
    page.find_element("id", "out").click()
    assert not len(pixels_of(page, BOTTOM))


def test_level_control_overrides_the_zoom(page):
    rows = page.find_elements("css selector", "#levels label")
    assert [row.text for row in rows] == [
        "Level 2\n2 terminals · 2 edges",
        "Level 1\n3 terminals · 3 edges",
    ]
    rows[1].click()
    assert len(pixels_of(page, BOTTOM))
    rows[0].click()
    page.find_element("id", "in").click()
    assert not len(pixels_of(page, BOTTOM))


def test_dragging_moves_the_map_with_the_pointer(page):
    before = pixels_of(page, TOP).min(axis=0)
    actions(page, 700, 200).click_and_hold().move_by_offset(25, 90).release().perform()
    assert pixels_of(page, TOP).min(axis=0) - before == pytest.approx([25, 90], abs=1.5)


def test_wheel_zooms_about_the_pointer(page):
    from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

    west, level_with = pixels_of(page, TOP).min(axis=0)
    origin = ScrollOrigin.from_viewport(int(west), int(level_with) - 50)
    actions(page, 0, 0).scroll_from_origin(origin, 0, -300).perform()
    assert len(pixels_of(page, BOTTOM))
    assert pixels_of(page, TOP).min(axis=0) == pytest.approx([west, level_with + 50], abs=10)


def test_hover_names_a_terminal_and_all_text_stays_text(page):
    line = pixels_of(page, TOP)
    tip = page.find_element("id", "tip")
    actions(page, *line[line[:, 0].argmin()]).perform()
    assert tip.text == f"{NAME}\nTerminal of level 2"
    actions(page, 700, 50).perform()
    assert not tip.is_displayed()
    page.find_element("id", "query").send_keys("west")
    assert text_of(page, "matches").startswith(NAME)
    assert page.title == page.find_element("id", "credit").text == TITLE
    assert page.find_elements("css selector", "#bold, #slanted") == []


def written_names(page):
    settle(page)
    return sorted(page.find_element("tag name", "canvas").get_property("textContent").split())


def test_hover_gives_each_edge_its_own_details(show):
    order = np.random.default_rng(0).permutation(6).tolist()
    rows = [(v, v + 1, 1) if v % 3 else (v + 1, v, 1) for v in order]
    graph = nx.Graph((u, v, {"name": f"{NAME} {min(u, v)}"}) for u, v, _ in rows)
    edges = table(*rows).assign(weight=[1000.5 + v for v in order], existing=np.less(order, 2))
    page = show(graph, edges, coords={v: (v, 0) for v in graph})
    line = pixels_of(page, TOP)
    for (u, v, _), place in zip(rows, order, strict=True):
        actions(page, 700, 50).perform()
        text_of(page, "tip", shown=False)
        x = line[:, 0].min() + np.ptp(line[:, 0]) * (place + 0.5) / 6
        actions(page, x, line[:, 1].mean()).perform()
        assert text_of(page, "tip").split("\n") == [
            f"{u} – {v}",
            f"{NAME} {place}",
            "Edge of level 1",
            f"weight: 1,00{place}.5",
            f"existing: {'yes' if place < 2 else 'no'}",
        ]


@pytest.mark.parametrize("east", [1, -1])
def test_arrows_point_along_an_arc_until_its_reverse_is_on_show(show, east):
    arcs = table((0, 1, 2), (1, 0, 1))
    page = show(nx.path_graph(2), arcs, coords={0: (0, 0), 1: (east, 0)}, directed=True)
    pixels = pixels_of(page, TOP)
    off_line = np.abs(pixels[:, 1] - np.median(pixels[:, 1]))
    wings = pixels[off_line > 2.5]
    first = wings[wings[:, 0] < wings[:, 0].min() + 30]
    tips = first[np.abs(first[:, 1] - np.median(pixels[:, 1])) == off_line.max()]
    assert np.sign(first[:, 0].mean() - tips[:, 0].mean()) == east  # a dart is widest at its back
    actions(page, *np.median(pixels, axis=0)).perform()
    assert text_of(page, "tip") == "0 → 1\nOne-way edge of level 2"

    page.find_elements("css selector", "#levels label")[1].click()
    assert np.ptp(pixels_of(page, TOP)[:, 1]) <= 4
    actions(page, *np.median(pixels, axis=0)).perform()
    assert text_of(page, "tip") == "0 → 1\nEdge of level 2\n1 → 0\nEdge of level 1"


@pytest.mark.parametrize(
    ("typed", "card"),
    [
        ("ZURI", "Zürich (299)\nTerminal of level 1"),
        ("250", "250\nVertex on level 1"),
        ("high st", "High Street, A1\nEdges of this name"),
    ],
)
def test_search_goes_to_a_match_and_brings_in_its_level(show, typed, card):
    graph = nx.path_graph(300)
    graph.nodes[299]["name"], graph.edges[280, 281]["name"] = "Zürich", "['High Street', 'A1']"
    edges = table(*((u, v, 1 + (v <= 100)) for u, v in graph.edges))
    page = show(graph, edges, {0: 2, 100: 2, 299: 1}, coords={v: (v, 0) for v in graph})
    page.find_elements("css selector", "#levels label")[0].click()
    page.find_element("id", "query").send_keys(typed + "\n")
    assert text_of(page, "tip") == card and len(pixels_of(page, BOTTOM))
    actions(page, 700, 50).perform()
    text_of(page, "tip", shown=False)
    box = page.find_element("id", "highlight").rect
    assert 400 < box["x"] + box["width"] / 2 < 1000
    actions(page, box["x"] + box["width"] / 2 + 0.5, box["y"] + box["height"] / 2).perform()
    assert card.split("\n")[0] in text_of(page, "tip")


def test_search_says_when_it_finds_nothing(page):
    page.find_element("id", "query").send_keys("south")
    assert text_of(page, "more") == "Nothing in the sketch has this name"


@pytest.mark.parametrize(("unit", "size"), [("auto", {"units": 1}), ("km", {"km": 1, "m": 0.001})])
def test_scale_bar_is_as_long_as_it_says_at_any_zoom(show, unit, size):
    page = show(nx.path_graph(2), table((0, 1, 1)), coords={0: (0, 0), 1: (7, 0)}, unit=unit)
    for _ in range(2):
        line = np.ptp(pixels_of(page, TOP)[:, 0])
        count, name = text_of(page, "scale").split()
        bar = page.find_element("css selector", "#scale i").rect["width"]
        assert 7 * bar / line == pytest.approx(float(count) * size[name], rel=0.03)
        page.find_element("id", "out").click()


def test_computed_layout_says_so_and_names_everything_at_once(show):
    tree = nx.random_labeled_tree(80, seed=0)
    edges = table(*((u, v, 1 + (u < 9)) for u, v in tree.edges))
    with pytest.warns(gs.SketchWarning, match="made up"):
        page = show(tree, edges, dict.fromkeys(range(40), 2))
    assert written_names(page) == sorted(map(str, tree))
    assert "not to scale" in text_of(page, "note")
    assert not page.find_element("id", "scale").is_displayed()


def test_empty_sketch_can_be_hovered_and_searched(show):
    page = show(nx.path_graph(2), table(), coords={0: (0, 0), 1: (7, 0)})
    actions(page, 700, 400).perform()
    page.find_element("id", "query").send_keys("0")
    assert text_of(page, "more").startswith("Nothing")


def test_loading_sign_shows_until_the_map_is_drawn(page, path, tmp_path):
    assert not page.find_element("id", "loading").is_displayed()
    text = path.read_text(encoding="utf-8")
    (tmp_path / "half.html").write_text(text[: text.index('<script id="data"')], encoding="utf-8")
    page.get((tmp_path / "half.html").as_uri())
    assert text_of(page, "loading").startswith("Drawing the map")


def test_damaged_page_says_that_it_cannot_be_drawn(browser, path, tmp_path):
    text = path.read_text(encoding="utf-8").replace('"lines":"', '"lines":"AAAA', 1)
    (tmp_path / "damaged.html").write_text(text, encoding="utf-8")
    browser.get((tmp_path / "damaged.html").as_uri())
    assert "could not be drawn" in text_of(browser, "loading", kind=".failed")
    assert browser.get_log("browser")


def test_loads_widen_lines_and_those_left_out_are_hollow(browser, tmp_path):
    graph = nx.path_graph(["plant", "hall", "hut", "farm"])
    coords = {vertex: (1000 * place, 0) for place, vertex in enumerate(graph)}
    load = {"hall": 99, "hut": 1, "farm": 5}
    result = gs.sketch(graph, None, gs.SteinerTree("plant"), budget=2, load=load)
    result.plot(tmp_path / "heat.html", coords=coords, names="none")
    browser.get((tmp_path / "heat.html").as_uri())
    ink, grey = pixels_of(browser, level_colours(1)[0]), pixels_of(browser, MUTED)
    thickness = np.bincount(ink[:, 0] - ink[:, 0].min())
    assert thickness[len(thickness) // 4] > 4 * max(thickness[3 * len(thickness) // 4], 1)
    assert (grey[np.abs(grey[:, 1] - np.median(ink[:, 1])) < 8, 0] > ink[:, 0].max()).any()
    assert browser.get_log("browser") == []
