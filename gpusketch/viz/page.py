"""A scene as one HTML file that fetches nothing. `map.html` and its two scripts do the drawing."""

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

from gpusketch.viz.scene import Layer, Scene
from gpusketch.viz.strokes import Strokes
from gpusketch.viz.style import STREETS

_LAST_LEVEL_ZOOM = 64


def page_html(scene: Scene, title: str | None, credit: str | None) -> str:
    """Return the page. The user's text is escaped, and only the page's own script may run."""
    grid = _grid(scene)
    data = {
        "width": scene.width,
        "height": scene.height,
        "grid": grid,
        "background": {
            "colour": STREETS,
            "caption": scene.caption,
            "length": scene.background.length,
            "lines": _pack(scene.background, grid),
        },
        "layers": [
            _describe(layer, zoom, grid)
            for layer, zoom in zip(scene.layers, _zooms(scene.layers), strict=True)
        ],
    }
    script = _source("painter.js") + _source("map.js")
    return Template(_source("map.html")).substitute(
        title=html.escape(str(title or "Graph sketch")),
        credit=html.escape(str(credit or "")),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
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
        "lines": _pack(layer.strokes, grid),
        "terminals": _on_grid(layer.terminals, grid).ravel().tolist(),
        "names": layer.names,
    }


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


def _pack(strokes: Strokes, grid: int) -> str:
    """Encode polylines as steps from point to point; `unpack` in painter.js is the inverse."""
    steps = np.diff(_on_grid(strokes.points, grid), axis=0, prepend=np.zeros((1, 2), np.int32))
    words = (steps << 1 ^ steps >> 31).astype("<u4")  # the sign goes into the lowest bit
    words[:, 0] = words[:, 0] << 1 | strokes.starts
    # With the bytes of equal significance together, most of the data is runs of zeros.
    planes = np.ascontiguousarray(words).view(np.uint8).T.tobytes()
    return base64.b64encode(zlib.compress(planes, 3)).decode()
