"""Check the output paths before a job, and write them after it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

import gpusketch as gs
from gpusketch.cli.interrupts import stop_tidily
from gpusketch.cli.messages import printable, working
from gpusketch.viz import is_picture

_INPUTS = {
    "graph": "the graph file",
    "sketch": "the sketch file",
    "terminals": "the terminals file",
    "pairs": "the pairs file",
    "coords": "the coords file",
    "existing": "the file of existing edges",
}
_WITH_GEOMETRY = {
    ".geojson": "GeoJSON", ".gpkg": "A GeoPackage", ".fgb": "FlatGeobuf", ".pmtiles": "PMTiles",
}  # fmt: skip


def check_paths(paths: Sequence[str], given: dict[str, Any]) -> None:
    """Refuse a path that cannot be written, or that would replace an input or another output."""
    from gpusketch.io.saved.atomic import require_writable
    from gpusketch.result import check_output

    taken = {}
    for name, role in _INPUTS.items():
        # The readers expand "~", and -t and --existing may name a column in place of a file.
        for text in given[name] if isinstance(given.get(name), tuple) else [given.get(name)]:
            if os.path.exists(source := os.path.expanduser(text or "")):
                taken[os.path.realpath(source)] = role
    for path in paths:
        place = os.fspath(require_writable(path))
        if place in taken:
            raise click.UsageError(f"writing {path!r} would replace {taken[place]}")
        taken[place] = "another output"
    for path in given["output"]:
        check_output(path)


def check_coordinates(graph: gs.Graph, paths: Sequence[str]) -> None:
    """Refuse now an output that needs coordinates, or a place on Earth, which the graph lacks."""
    from gpusketch.io.coordinates import find_coordinates
    from gpusketch.io.source.content import ending_of

    for ending in map(ending_of, paths):
        if ending not in _WITH_GEOMETRY:
            continue
        if (found := find_coordinates(graph)) is None:
            name = _WITH_GEOMETRY[ending]
            raise gs.InputError(f"{name} needs coordinates, and the graph has none; give --coords")
        if ending == ".pmtiles" and not (found.geographic or "crs" in graph.attributes):
            raise gs.InputError("PMTiles needs the graph's coordinate system; give --crs")


def default_title(graph_path: str) -> str:
    return printable(os.path.basename(graph_path))


@contextmanager
def writing(path: str) -> Iterator[None]:
    with stop_tidily(), working(f"Writing {path}"):
        yield


def write_all(
    result: gs.Sketch, paths: Sequence[str], title: str, zooms: Sequence[int] | None = None
) -> None:
    """Write the data files first: they are the job's work, and a picture can be made from them."""
    for path in sorted(paths, key=lambda path: (is_picture(path), _is_tiles(path))):
        settings: dict[str, Any] = {"zooms": zooms} if _is_tiles(path) else {}
        if is_picture(path):
            settings = {"title": title}
        with writing(path):
            result.write(path, **settings)


def _is_tiles(path: str) -> bool:
    return path.lower().endswith(".pmtiles")
