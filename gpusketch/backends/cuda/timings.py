"""A model of each route's seconds: counts from the hierarchy, times what calibration measured."""

import math
from typing import NamedTuple

from gpusketch.backends.cuda.schedule import depths
from gpusketch.kernels.hierarchy.lanes import ROW_BYTES
from gpusketch.kernels.hierarchy.sweep import UpwardGraph


class ModelParams:
    """Counts that are not known before the work is done."""

    passes_per_hop = 2  # over the core: shortest paths take more arcs than the fewest
    # The CPU's passes run in place and skip settled vertices, so a wide core slows them far less.
    max_cpu_passes = 16
    # Calibration's graph is random. On roads and grids, neighbouring rows are in the CPU's cache.
    local_speedup = 3.5
    cpu_bytes_per_distance = 32  # to transpose, widen and store one
    gpu_bytes_per_pair = 400  # in the greedy pass, mostly for its sort
    launches_per_check = 300


class SweepCounts(NamedTuple):
    """The size of a hierarchy, in the terms that decide how long it takes."""

    terminals: int
    lane_bytes: int
    depth: int
    passes: int  # expected
    arcs: int  # as cuGraph holds them
    sweep_rows: int  # read or written on the way up and down
    pass_rows: int  # and in each pass over the core
    is_local: bool  # most of the graph was eliminated, or its core is wide

    @classmethod
    def of(cls, upward: UpwardGraph) -> "SweepCounts":
        depth, hops = depths(upward)
        core, core_arcs = upward.core_size, int(upward.first_arc[upward.core_size])
        outer_arcs = len(upward.arc_head) - core_arcs
        return cls(
            terminals=len(upward.terminals),
            lane_bytes=upward.arc_length.itemsize,
            depth=int(depth.max()),
            passes=ModelParams.passes_per_hop * hops,
            arcs=core_arcs + 2 * outer_arcs,
            sweep_rows=len(depth) + 2 * outer_arcs + 4 * (len(depth) - core),
            pass_rows=core_arcs + 5 * core,
            is_local=2 * core <= len(depth) or hops > math.log2(core),
        )

    @property
    def launches(self) -> int:
        """For one batch. The wait after each pass counts as one."""
        return 3 + 2 * self.depth + 3 * self.passes

    @property
    def search_rounds(self) -> int:
        """cuGraph needs a round for each arc of its longest path."""
        return 1 + self.depth + self.passes

    def gpu_bytes(self, sources: int) -> int:
        rows = self.sweep_rows + self.passes * self.pass_rows
        return sources * (rows * self.lane_bytes + 8 * self.terminals)

    def cpu_bytes(self, sources: int) -> float:
        """Return the bytes of a random graph's sweep that would take the CPU as long."""
        rows = self.sweep_rows + min(self.passes, ModelParams.max_cpu_passes) * self.pass_rows
        stored = ModelParams.cpu_bytes_per_distance * sources * self.terminals
        moved = rows * max(sources * self.lane_bytes, ROW_BYTES) + stored
        return moved / ModelParams.local_speedup if self.is_local else moved


class Timings(NamedTuple):
    """Seconds on one machine. Those of the CPU are for all its threads together."""

    start_up: float  # of RAPIDS and the device
    load_per_arc: float  # to schedule a graph, and copy it for the sweeps and for cuGraph
    launch: float
    gpu_per_byte: float  # of a sweep
    cpu_per_byte: float
    search_per_round: float
    search_per_arc: float
    gpu_greedy_per_terminal: float
    cpu_greedy_per_pair: float

    def cpu_sweeps(self, counts: SweepCounts, sources: int) -> float:
        return counts.cpu_bytes(sources) * self.cpu_per_byte

    def gpu_sweeps(self, counts: SweepCounts, sources: int) -> float:
        return counts.launches * self.launch + counts.gpu_bytes(sources) * self.gpu_per_byte

    def searches(self, counts: SweepCounts, sources: int) -> float:
        one = counts.search_rounds * self.search_per_round + counts.arcs * self.search_per_arc
        return sources * one

    def cpu_greedy(self, count: int) -> float:
        return count * count / 2 * self.cpu_greedy_per_pair

    def gpu_greedy(self, count: int) -> float:
        sorting = count * count / 2 * ModelParams.gpu_bytes_per_pair * self.gpu_per_byte
        return sorting + count * self.gpu_greedy_per_terminal

    def checks_gain(self, count: int) -> bool:
        """Whether the GPU checks all pairs of `count` terminals in a subgraph sooner."""
        on_cpu = ModelParams.cpu_bytes_per_distance * count * count * self.cpu_per_byte
        return ModelParams.launches_per_check * self.launch < on_cpu
