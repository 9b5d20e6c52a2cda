"""The schedule of simulated annealing: how long a local search runs, and how it cools."""

from collections.abc import Callable, Iterator

from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.run import Run


class EffortParams:
    thorough = 15  # times the fast budget; the gain flattens out beyond it


def small_job_bonus(graph: CsrGraph, most: int, run: Run) -> int:
    """Return extra work, too little to notice, that is enough to solve a small graph optimally."""
    cycles = graph.edge_count - graph.vertex_count + 1
    return min(most // 50 * cycles, most, 4 * most // run.parts)


def cooling_steps(
    budget: int, thorough: bool, work: Callable[[], int], run: Run
) -> Iterator[float]:
    """Yield, before each step of the search, the share of the current cooling that is left.

    The first cooling ends after `budget` work, so its result does not depend on the machine.
    A thorough search cools again, for a multiple of that or else until the time limit.
    """
    for allowed in (budget, EffortParams.thorough * budget)[: 1 + thorough]:
        start, seconds = work(), run.seconds_left
        by_clock = allowed > budget and run.time_limit is not None
        while not run.expired:
            left = run.seconds_left / (seconds or 1) if by_clock else 1 - (work() - start) / allowed
            run.report("refine", 1 - max(left, 0), 1)
            if left <= 0:
                break
            yield left
