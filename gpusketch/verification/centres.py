"""Check all pairs of terminals without a matrix, by proving far pairs in bulk through centres.

A cell is a set of sources, with the targets that are not yet proven for them. Its first sources
are swept as centres, and the others join the nearest. For a source `u` with the centre `c`,

    sketch(u, v) <= sketch(u, c) + sketch(c, v)  and  graph(u, v) >= graph(c, v) - graph(c, u),

so the centre's distances settle most far targets `v` for its whole cell. The targets that are left
lie in a ball, and the smaller cell is checked in the same way on that part of each graph.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusketch.runtime.threads import parallel_map, ranges, thread_count
from gpusketch.runtime.tolerance import CHECK_SLACK
from gpusketch.verification.case import BLOCK, Case
from gpusketch.verification.sweeps import Hierarchy, Table
from gpusketch.verification.tally import Tally


class CentreParams:
    """Smaller cells leave fewer targets, but each takes a copy and ends in a part-filled block."""

    cell_size = 64  # sources on average, where there are centres to spare
    max_unsplit = 192  # sources
    max_left = 0.6  # of the targets; small cells that keep more are swept together instead
    steps_per_thread = 8  # taken at a time, which bounds how many parts are held


class Region(NamedTuple):
    """A part of the graph or of one level of the sketch, exact from the sources to `targets`."""

    graph: Hierarchy
    targets: np.ndarray
    reach: float = np.inf  # any distance from a source to a vertex is exact if it is this short


class Cell(NamedTuple):
    sources: np.ndarray  # by falling level
    graph: Region
    sketch: dict[Tally, Region]  # by rising level; a level without sources is left out

    @property
    def case(self) -> Case:
        return next(iter(self.sketch)).case

    def narrowed(self, sources: np.ndarray, others: np.ndarray) -> "Cell":
        """Keep some sources. Without direction, `others` answer for their pairs with these."""
        wanted = np.ones(len(self.case.home), dtype=bool)
        wanted[others] = self.case.edges.directed

        def narrow(region: Region) -> Region:
            return region._replace(targets=region.targets[wanted[region.targets]])

        levels = (x for x in self.sketch if (sources < len(x.terminals)).any())
        return Cell(sources, narrow(self.graph), {x: narrow(self.sketch[x]) for x in levels})


Step = Callable[[], list["Step"]]  # does one sweep of each graph, and returns what is left to do


def check_all_pairs(graph: Hierarchy, sketch: dict[Tally, Hierarchy]) -> None:
    """The levels' terminals are prefixes of the graph's, so they share its sweeps."""
    regions = {tally: Region(own, np.arange(len(own.places))) for tally, own in sketch.items()}
    # In a random order, the first of any cell are spread over it.
    everyone = np.arange(len(graph.places))
    level = sum(everyone < len(tally.terminals) for tally in sketch)
    sources = np.argsort(np.random.default_rng(0).random(len(everyone)) - level)
    waiting = _check(Cell(sources, Region(graph, everyone), regions))
    at_once = CentreParams.steps_per_thread * thread_count()
    while waiting:
        steps, waiting = waiting[-at_once:], waiting[:-at_once]
        for further in parallel_map(lambda step, _: step(), steps[::-1], lambda: None):
            waiting += further


def _check(cell: Cell) -> list[Step]:
    """Check the first block of sources, and share out the others."""
    centres, rest = cell.sources[:BLOCK], cell.sources[BLOCK:]
    in_graph, in_sketch = cell.graph.graph.sweep(centres), {}
    for tally, region in cell.sketch.items():
        if len(own := centres[centres < len(tally.terminals)]):
            in_sketch[tally] = region.graph.sweep(own)
            true = in_graph._replace(lanes=len(own)).to(region.targets)
            tally.add_table(own, region.targets, in_sketch[tally].to(region.targets), true)
    if not len(rest):
        return []
    cell = cell.narrowed(rest, centres)
    # Nothing follows from a distortion's value at one distance for its value at another.
    is_distorted = any(x.limit.spanner.distortion is not None for x in cell.sketch)
    if is_distorted or len(rest) <= CentreParams.max_unsplit:
        return _in_blocks(cell)
    count = min(BLOCK, -(-len(rest) // CentreParams.cell_size))
    return _split(cell, centres[:count], in_graph, in_sketch)


def _in_blocks(cell: Cell) -> list[Step]:
    def check_block(start: int, stop: int) -> list[Step]:
        return _check(cell.narrowed(cell.sources[start:stop], cell.sources[:start]))

    return [partial(check_block, *task) for task in ranges(len(cell.sources), BLOCK)]


def _split(
    cell: Cell, centres: np.ndarray, in_graph: Table, in_sketch: dict[Tally, Table]
) -> list[Step]:
    """Give each source to its nearest centre, and prove what follows from that."""
    sources, case, lanes = cell.sources, cell.case, np.arange(len(centres))
    spokes = partial(_Spokes.of, centres=centres, directed=case.edges.directed)
    graph = spokes(in_graph, sources)
    round_trip = graph.outward + graph.inward
    nearest = np.where(round_trip.min(axis=1) < np.inf, round_trip.argmin(axis=1), -1)
    graph_radii = graph.radii(nearest)

    balls, left_of_any = {}, np.zeros((len(cell.graph.targets), len(centres)), dtype=bool)
    for tally, region in cell.sketch.items():
        # A level that has sources left has all the centres too, as those came first.
        own = nearest[sources < len(tally.terminals)]
        sketch = spokes(in_sketch[tally], sources[: len(own)])
        radii, shorter = sketch.radii(own), graph.radii(own).outward
        found, true = sketch.table.to(region.targets), graph.table.to(region.targets)
        left = ~tally.proves(found, true, radii.inward, shorter)
        left &= case.home[region.targets, np.newaxis] == case.home[centres]
        left &= np.isin(lanes, own)
        left_of_any[np.searchsorted(cell.graph.targets, region.targets)] |= left
        balls[tally] = _Balls(region, sketch.table, radii, left)

    size = np.bincount(nearest + 1, minlength=len(centres) + 1)[1:]
    has_shrunk = left_of_any.sum(axis=0) <= CentreParams.max_left * len(left_of_any)
    apart = lanes[(size > CentreParams.max_unsplit) | (has_shrunk & (size > 0))]
    # A pair between two cells falls to the tighter one, which proves more.
    apart = apart[np.argsort(graph_radii.outward[apart])]
    turn = np.full(len(case.home), len(centres))  # all other terminals come last
    for index, lane in enumerate(apart):
        turn[sources[nearest == lane]] = index
    graph_balls = _Balls(cell.graph, graph.table, graph_radii, left_of_any)

    def check_cell(index: int, lane: int) -> list[Step]:
        own, regions = sources[nearest == lane], {}
        wanted = (turn >= index) | case.edges.directed
        for tally, ball in balls.items():
            if len(of_level := own[own < len(tally.terminals)]):
                regions[tally] = ball.region(lane, of_level, wanted)
        return _check(Cell(own, graph_balls.region(lane, own, wanted), regions))

    pooled, lost = (nearest >= 0) & ~np.isin(nearest, apart), nearest < 0
    steps = _in_blocks(cell.narrowed(sources[pooled], sources[~pooled]))
    if lost.any():  # they lie in components that have no centre yet
        steps.append(partial(_check, cell.narrowed(sources[lost], sources[~lost])))
    return steps + [partial(check_cell, *entry) for entry in enumerate(apart)]


class _Radii(NamedTuple):
    """For each centre, the greatest distance to a source of its cell, and from one."""

    outward: np.ndarray
    inward: np.ndarray


class _Spokes(NamedTuple):
    """In one graph, the distance from each centre to each source, and back."""

    table: Table
    outward: np.ndarray
    inward: np.ndarray

    @classmethod
    def of(
        cls, table: Table, sources: np.ndarray, centres: np.ndarray, directed: bool
    ) -> "_Spokes":
        table = table._replace(lanes=len(centres))
        outward = table.to(sources)
        inward = table.graph.sweep(centres, backwards=True).to(sources) if directed else outward
        return cls(table, outward, inward)

    def radii(self, nearest: np.ndarray) -> _Radii:
        """`nearest` has the centre of each of the first sources, or -1."""
        radii, sources = np.zeros((2, self.table.lanes)), np.flatnonzero(nearest >= 0)
        for radius, distance in zip(radii, (self.outward, self.inward), strict=True):
            np.maximum.at(radius, nearest[sources], distance[sources, nearest[sources]])
        return _Radii(*radii)


class _Balls(NamedTuple):
    """For each centre, the targets that are left, and the means to find the ball around them."""

    whole: Region
    table: Table
    radii: _Radii
    left: np.ndarray

    def region(self, lane: int, sources: np.ndarray, wanted: np.ndarray) -> Region:
        whole, (outward, inward) = self.whole, (radius[lane] for radius in self.radii)
        targets = whole.targets[self.left[:, lane] & wanted[whole.targets]]
        farthest = max(self.table.farthest(lane, targets), outward)
        reach = (inward + farthest) * CHECK_SLACK
        radius = (outward + reach) * CHECK_SLACK
        if radius > whole.reach:  # beyond that, the table may put a vertex too far out
            radius, reach = np.inf, whole.reach
        part = whole.graph.part(np.append(sources, targets), self.table.within(lane, radius))
        return Region(part, targets, reach)
