import re

import networkx as nx
import pytest

import gpusketch as gs
from gpusketch.viz.style import level_colours
from tests.viz.browser import chromium, pixels_of, settle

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
    assert page.title == page.find_element("id", "credit").text == TITLE
    assert page.find_elements("css selector", "#bold, #slanted") == []
