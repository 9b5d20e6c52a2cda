"""Road-like graphs of any size, for the demo, the examples and the benchmarks.

Junctions start on a jittered lattice. Streets are a spanning tree of short links, a net of main
roads, and enough further links to close blocks. The plane is then drawn in around a few towns, and
streets are cut into bending chains, as a map's geometry is.
"""

from numbers import Integral

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from gpusketch.model.graph.graph import Graph
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError

_VERTICES_PER_JUNCTION = 3
_OPEN_SHARE = 0.68  # of the lattice's links
_BLOCKS_BETWEEN_MAIN_ROADS = 11
_BLOCK_METRES = 200
_TOWNS = 9
_BYTES_PER_VERTEX = 220


def road_network(vertices: int, seed: int = 0) -> Graph:
    """Return a connected, nearly planar graph with dead ends, chains and uneven density.

    Vertices are numbered from 0 and have `x` and `y` in metres. Edges have `length`, the distance
    between their ends rounded up to a whole number. The average degree is about 2.25.

    >>> road_network(1000).vertex_count
    1000
    """
    for name, value, least in ("vertices", vertices, 2), ("seed", seed, 0):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}")
    memory.require(vertices * _BYTES_PER_VERTEX, f"{vertices:,} vertices", "ask for fewer")
    rng = np.random.default_rng(seed)
    # A point is the complex number x + iy.
    points, tail, head = _streets(max(2, vertices // _VERTICES_PER_JUNCTION), rng)
    points = _BLOCK_METRES * _gather_in_towns(points, rng)
    points, tail, head = _cut_into_chains(points, tail, head, vertices - len(points), rng)
    # Processors differ in the last digit of a sine or a product. Millimetres are the same on all.
    x, y = points.real.round(3), points.imag.round(3)
    length = np.sqrt((x[tail] - x[head]) ** 2 + (y[tail] - y[head]) ** 2)
    length = np.ceil(length).clip(min=1).astype(np.int64)
    return Graph(
        tail,
        head,
        edge_data={"length": length},
        nodes=np.arange(vertices),
        node_data={"x": x, "y": y},
    )


def _streets(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `count` junctions in a disc, and the ends of the streets between them."""
    reach = int(np.sqrt(count / np.pi)) + 2
    row, column = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    # A stable sort, since how NumPy's others break ties depends on the processor.
    nearest = np.argsort((row**2 + column**2).ravel(), kind="stable")[:count]
    inside = np.zeros(row.shape, dtype=bool)
    inside.flat[nearest] = True
    junction = np.full(row.shape, -1, dtype=np.int32)
    junction[inside] = np.arange(count)
    row, column = row[inside], column[inside]
    main_row, main_column = (line % _BLOCKS_BETWEEN_MAIN_ROADS == 0 for line in (row, column))
    x = column + rng.uniform(-0.33, 0.33, count) * np.where(main_column, 0.15, 1)
    y = row + rng.uniform(-0.33, 0.33, count) * np.where(main_row, 0.15, 1)
    points = x + 1j * y

    here, east, north = junction[:-1, :-1], junction[:-1, 1:], junction[1:, :-1]
    tail, head = np.append(here, here), np.append(east, north)
    exists = (tail >= 0) & (head >= 0)
    tail, head = tail[exists], head[exists]
    price = np.abs(points[tail] - points[head]) * rng.uniform(1, 3, len(tail))
    main = (main_row[tail] & main_row[head]) | (main_column[tail] & main_column[head])
    price[main] /= 100

    tree = minimum_spanning_tree(coo_array((price, (tail, head)), shape=(count, count))).tocoo()
    cheap = price <= np.quantile(price, _OPEN_SHARE)
    extra = tree.data > price[cheap].max()  # connect what the cheap links leave apart
    ends = np.append(tail[cheap], tree.row[extra]), np.append(head[cheap], tree.col[extra])
    return points, *ends


def _gather_in_towns(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Shrink and twist the plane around each town."""
    radius = np.abs(points).max()
    for town in range(_TOWNS):
        centre = points[rng.integers(len(points))] * (0.9 if town else 0.2)
        size = radius * (rng.uniform(0.12, 0.3) if town else 0.6)
        offset = points - centre
        pull = 1 / (1 + (offset.real**2 + offset.imag**2) / size**2) ** 2
        points = points - offset * pull * complex(rng.uniform(0.4, 0.6), rng.uniform(-0.3, 0.3))
    # A ragged outline: each direction from the middle is stretched by its own factor.
    bearing = np.angle(points)
    waves = [np.sin(k * bearing + rng.uniform(0, 2 * np.pi)) / k for k in (2, 3, 5, 8)]
    return points * (1 + 0.22 * sum(waves) * np.abs(points) / radius)


def _cut_into_chains(
    points: np.ndarray, tail: np.ndarray, head: np.ndarray, extra: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put `extra` new vertices along the streets, most of them on the long ones."""
    span = points[head] - points[tail]
    share = np.abs(span) * rng.exponential(size=len(span))
    cuts = rng.multinomial(extra, share / share.sum())
    street = np.repeat(np.arange(len(cuts)), cuts)
    before = np.cumsum(cuts) - cuts
    step = np.arange(extra) - before[street]
    along = (step + 1) / (cuts[street] + 1)
    aside = rng.uniform(-0.5, 0.5, len(cuts))[street] * along * (1 - along)
    added = points[tail[street]] + span[street] * (along + 1j * aside)
    new = len(points) + np.arange(extra)
    last = np.where(cuts > 0, len(points) + before + cuts - 1, tail)
    previous = np.where(step > 0, new - 1, tail[street])
    return np.append(points, added), np.append(previous, last), np.append(new, head)
