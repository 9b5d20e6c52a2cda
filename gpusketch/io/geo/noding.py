"""Noding: find where lines meet, so that they can be cut into edges there."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from gpusketch.io.geo.crs import Ruler
from gpusketch.io.geo.polylines import Polylines, as_keys
from gpusketch.io.geo.proximity import Hits, near


class GapParams:
    """The search for the gaps between a network's components."""

    first_radius = 0.25  # of a typical line's length
    growth = 8
    # Points looked at in one round. A wider search is not begun.
    work_budget = 2e8


class Noded(NamedTuple):
    lines: Polylines  # no point repeats the one before it
    node: np.ndarray  # a number for each point, equal where the points are

    @classmethod
    def of(cls, lines: Polylines) -> "Noded":
        node = pd.factorize(as_keys(lines.points))[0]
        repeats = np.append(False, (node[1:] == node[:-1]) & (lines.line[1:] == lines.line[:-1]))
        if not repeats.any():
            return cls(lines, node)
        # A line of no length keeps two points, and so becomes a loop.
        repeats[lines.last[np.bincount(lines.line, ~repeats) == 1]] = False
        return cls(Polylines(lines.points[~repeats], lines.line[~repeats]), node[~repeats])

    def ends(self) -> np.ndarray:
        """Return a point's index for each place where a line ends."""
        return self.one_of_each(np.append(self.lines.first, self.lines.last))

    def one_of_each(self, points: np.ndarray) -> np.ndarray:
        """Keep one of the indices `points` for each place."""
        index = np.full(self.node.max() + 1, -1)
        index[self.node[points]] = points
        return index[index >= 0]

    def components(self) -> np.ndarray:
        """Return the number of each line's connected component."""
        anchor = self.node[self.lines.first]
        return component_numbers(anchor[self.lines.line], self.node)[anchor]


def component_numbers(tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    size = max(tail.max(), head.max()) + 1
    links = coo_array((np.ones(len(tail), dtype=bool), (tail, head)), shape=(size, size))
    return connected_components(links, directed=False)[1]


def node_lines(lines: Polylines, ruler: Ruler, snap: float, crossings: bool) -> Noded:
    """Give lines a common point wherever one ends on another, or within `snap` of it."""
    noded = Noded.of(_with_crossings(lines, ruler) if crossings else lines)
    ends = noded.ends()
    hits = near(noded.lines, noded.lines.points[ends], ruler.epsilon, ruler, new_only=True)
    noded = _joined(noded, ends, hits, ruler.epsilon, ruler)
    if snap:
        radius, ends = snap / ruler.scale, noded.ends()
        noded = _joined(noded, ends, _loose_hits(noded, ends, radius, ruler), radius, ruler)
    return noded


def _with_crossings(lines: Polylines, ruler: Ruler) -> Polylines:
    shapes = lines.shapes()
    one, other = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    shared = shapely.intersection(shapes[one[one < other]], shapes[other[one < other]])
    points = np.unique(as_keys(shapely.get_coordinates(shared))).view(np.float64).reshape(-1, 2)
    hits = near(lines, points, ruler.epsilon, ruler, new_only=True)
    return lines.inserted(hits.segment, hits.share, points[hits.point])[0]


def _loose_hits(noded: Noded, ends: np.ndarray, radius: float, ruler: Ruler) -> Hits:
    """Pair ends with the lines near them. Only a dead end joins a line of its own component.

    Otherwise a run of short lines would shrink to one point, and its length be lost.
    """
    lines, component = noded.lines, noded.components()
    own = lines.line[ends]
    loose = np.bincount(noded.node)[noded.node[ends]] == 1
    loose &= lines.lengths(ruler)[own] > 2 * radius * ruler.scale
    groups = np.where(loose, -1, component[own]), component
    hits = near(lines, lines.points[ends], radius, ruler, groups)
    return hits.take(lines.line[hits.segment] != own[hits.point])


def _joined(noded: Noded, ends: np.ndarray, hits: Hits, radius: float, ruler: Ruler) -> Noded:
    """Move each end that was hit onto its line: to that line's end, if one is within `radius`."""
    if not len(hits.point):
        return noded
    lines, hits = noded.lines, hits.nearest_on_each_line(noded.lines)
    movers, targets = lines.points[ends[hits.point]], lines.along(hits.segment, hits.share)
    tips = lines.points[np.array([lines.first, lines.last])[:, lines.line[hits.segment]]]
    gaps = np.array([ruler.between(movers, tip) for tip in tips])
    at_tip = gaps.min(axis=0) <= radius * ruler.scale
    targets[at_tip] = tips[gaps.argmin(axis=0), np.arange(len(movers))][at_tip]
    lines = lines.inserted(hits.segment[~at_tip], hits.share[~at_tip], targets[~at_tip])[0]

    places, index = np.unique(as_keys(np.concatenate([movers, targets])), return_inverse=True)
    cluster = component_numbers(*np.split(index, 2))
    place = pd.Index(places).get_indexer(as_keys(lines.points))
    # Each cluster goes to its busiest place, so that a through line stays as it was drawn.
    traffic = np.full(len(place), 2)
    traffic[lines.first] = traffic[lines.last] = 1
    order = np.lexsort((-np.bincount(place[place >= 0], traffic[place >= 0]), cluster))
    centre = places[order[np.diff(cluster[order], prepend=-1) > 0]][cluster[place[place >= 0]]]
    lines.points[place >= 0, :2] = np.column_stack([centre.real, centre.imag])
    return Noded.of(lines)


def gaps_between(noded: Noded, component: np.ndarray, typical: float, ruler: Ruler) -> list[float]:
    """Return, rising, the snapping distances that each would join two more components.

    `component` has a number for each line, and `typical` is a line's length. Components that lie
    too far from the rest to be found in time have no entry.
    """
    lines, ends = noded.lines, noded.ends()
    points, gaps = lines.points[ends], []
    area = float(np.prod(np.ptp(points[:, :2], axis=0))) or math.inf
    radius = max(GapParams.first_radius * typical / ruler.scale, ruler.epsilon)
    while component.any():
        # Every gap has a small component on one side, so the largest need not search itself.
        small, own = component != np.bincount(component).argmax(), component[lines.line[ends]]
        outside = small[lines.line[ends]]
        links = [
            _nearest_other(lines, component, points[outside], own[outside], radius, ruler),
            _nearest_other(lines.only(small), component[small], points, own, radius, ruler),
        ]
        tail, head, distance = map(np.concatenate, zip(*links, strict=True))
        if len(tail):
            size = component.max() + 1
            shortest = pd.Series(distance + ruler.epsilon).groupby([tail, head]).min()
            pairs = np.array(shortest.index.tolist(), dtype=np.int32).T  # as older SciPy needs
            tree = minimum_spanning_tree(coo_array((shortest.to_numpy(), pairs), (size, size)))
            gaps += (tree.data * ruler.scale).tolist()
            component = connected_components(tree, directed=False)[1][component]
            continue  # a nearer component may have hidden another
        radius *= GapParams.growth
        pairs_in_all = 2 * len(lines.points) * np.count_nonzero(outside)
        if pairs_in_all * min(1, 4 * radius**2 / area) > GapParams.work_budget:
            break
    return sorted(gaps)


def _nearest_other(
    lines: Polylines,
    component: np.ndarray,
    points: np.ndarray,
    own: np.ndarray,
    radius: float,
    ruler: Ruler,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the points that have another component within `radius`, return both and the distance."""
    hits = near(lines, points, radius, ruler, (own, component), nearest_only=True)
    return own[hits.point], component[lines.line[hits.segment]], hits.distance
