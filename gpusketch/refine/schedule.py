"""How long a local search goes on, and how it cools."""

from collections.abc import Callable, Iterator

from gpusketch.network import Network
from gpusketch.run import Run

THOROUGH = 15  # times the fast budget


def small_job_bonus(network: Network, most: int, run: Run) -> int:
    """Return work that no one waits for, which on a small graph is enough to find the optimum."""
    cycles = network.edge_count - network.vertex_count + 1
    return min(most // 50 * cycles, most, 4 * most // run.parts)


def spells(budget: int, thorough: bool, work: Callable[[], int], run: Run) -> Iterator[float]:
    """Yield, before each spell of search, the share of the current cooling that is left.

    The first cooling ends after `budget` work, so its result does not depend on the machine.
    A thorough search cools again, for a multiple of that or else until the time limit.
    """
    for allowed in (budget, THOROUGH * budget)[: 1 + thorough]:
        start, seconds = work(), run.seconds_left
        by_clock = allowed > budget and run.time_limit is not None
        while not run.expired:
            left = run.seconds_left / seconds if by_clock else 1 - (work() - start) / allowed
            run.report("refine", 1 - max(left, 0), 1)
            if left <= 0:
                break
            yield left
