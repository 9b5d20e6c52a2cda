"""A scene as one HTML file that fetches nothing. The files in `web/` do the drawing."""

import base64
import hashlib
import html
import json
import math
import zlib
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from gpusketch.viz.scene.layers import Layer, Scene
from gpusketch.viz.scene.strokes import Strokes
from gpusketch.viz.style import STREETS
from gpusketch.viz.web.details import edge_details

_LAST_LEVEL_ZOOM = 64
_PAGE_SCRIPTS = ("map.js", "tip.js", "search.js", "scale.js")
_WORKER_SCRIPTS = ("lines.js", "painter.js", "names.js", "finder.js", "worker.js")


def page_html(scene: Scene, title: str | None, credit: str | None) -> str:
    """Return the page. The user's text is escaped, and only the page's own script may run."""
    grid = _grid(scene)
    # A small diagram is read as a whole, so none of it waits for a zoom.
    zooms = [1.0] * len(scene.layers) if scene.computed and scene.small else _zooms(scene.layers)
    data = {
        "width": scene.width,
        "height": scene.height,
        "grid": grid,
        "small": scene.small,
        "scale": scene.scale
        and {"units": scene.scale.units, "lengths": scene.scale.lengths.tolist()},
        "background": {
            "name": "Whole sketch" if scene.computed else "Whole graph",
            "colour": STREETS,
            "caption": scene.caption,
            "length": scene.background.length,
            "lines": _pack(scene.background, grid, mark_edges=False),
        },
        "layers": [
            _describe(layer, zoom, grid) for layer, zoom in zip(scene.layers, zooms, strict=True)
        ],
        "vertices": _vertices(scene, grid),
        "arcs": _arcs(scene),
        "details": _deflate(_json(edge_details(scene)).encode()),
    }
    script = "".join(map(_source, _PAGE_SCRIPTS))
    return Template(_source("map.html")).substitute(
        title=html.escape(str(title or "Graph sketch")),
        credit=html.escape(str(credit or "")),
        note=html.escape(scene.note),
        worker="".join(map(_source, _WORKER_SCRIPTS)),
        data=_json(data).replace("<", "\\u003c"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _describe(layer: Layer, zoom: float, grid: int) -> dict[str, Any]:
    return {
        "level": layer.level,
        "caption": layer.caption,
        "colour": layer.colour,
        "width": layer.width,
        "zoom": zoom,
        "length": layer.strokes.length,
        "lines": _pack(layer.strokes, grid, mark_edges=True),
        "pipes": [{"lines": _pack(x, grid, mark_edges=False), "width": w} for x, w in layer.pipes],
        "firstEdge": layer.first_row,
        "terminalCount": layer.terminal_count,
        "spacing": layer.spacing,
    }


def _vertices(scene: Scene, grid: int) -> dict[str, list[Any]]:
    table = scene.vertices
    return {
        **{axis: _on_grid(table[axis].to_numpy(), grid).tolist() for axis in "xy"},
        **{name: table[name].tolist() for name in ("name", "text", "level")},
        "topLevel": table["top_level"].tolist(),
        "leftOut": table["left_out"].astype(int).tolist(),
        "estimated": np.flatnonzero(table["estimated"]).tolist(),
    }


def _arcs(scene: Scene) -> str | None:
    """Pack what the arrows need: whether each arc runs as it is drawn, and its reverse's level."""
    if scene.arcs is None:
        return None
    rows, backwards = scene.drawing_order()
    reverse_level = scene.arcs["reverse_level"].to_numpy()[rows]
    arcs = {"way": (1 - 2 * backwards).tolist(), "reverseLevel": reverse_level.tolist()}
    return _deflate(_json(arcs).encode())


def _zooms(layers: list[Layer]) -> list[float]:
    """Return the zoom at which each layer comes in, keeping the screen about equally full."""
    zooms: list[float] = []
    above = 0
    for layer in layers:
        # The first layer that has edges is there from the start.
        step = min(max(layer.edge_count / above, 1.7), 4) if above else 1
        zooms.append(step * (zooms[-1] if zooms else 1))
        above = layer.edge_count
    squeeze = math.log(_LAST_LEVEL_ZOOM, max([*zooms, _LAST_LEVEL_ZOOM]))
    return [zoom**squeeze for zoom in zooms]


def _grid(scene: Scene) -> int:
    """Return the steps across the frame that give an average edge about 100 of them."""
    edges = np.count_nonzero(~scene.background.starts)
    return int(np.clip(100 * edges / (scene.background.length or 1), 2**16, 2**26))


def _on_grid(points: np.ndarray, grid: int) -> np.ndarray:
    return np.round(points * grid).clip(-(2**28), 2**28).astype(np.int32)


def _pack(strokes: Strokes, grid: int, mark_edges: bool) -> str:
    """Encode polylines as steps from point to point; `unpack` in lines.js is the inverse."""
    steps = np.diff(_on_grid(strokes.points, grid), axis=0, prepend=np.zeros((1, 2), np.int32))
    words = (steps << 1 ^ steps >> 31).astype("<u4")  # the sign goes into the lowest bit
    words[:, 0] = words[:, 0] << 1 | strokes.starts
    words[:, 1] = words[:, 1] << 1 | (mark_edges and strokes.new_edge)
    # With the bytes of equal significance together, most of the data is runs of zeros.
    return _deflate(np.ascontiguousarray(words).view(np.uint8).T.tobytes())


def _deflate(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 3)).decode()


def _json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"))
