"""When a spanner's levels are built, searched and checked, and how much work each step gets."""

from typing import NamedTuple

import numpy as np

from gpusketch.backends.protocol import SeparationOracle
from gpusketch.model.job.costs import Costs
from gpusketch.problems.annealing import cooling_steps
from gpusketch.problems.spanner.search.builder import Builder
from gpusketch.runtime.run import Run


class Effort(NamedTuple):
    """A search takes from the `least` to the `most` times the work of construction."""

    least: float
    most: float
    urgency: float = 0.6  # scales λ after construction


class ScheduleParams:
    """The fast budget, in arcs read. More work gives a lighter sketch, with falling returns."""

    for_all_pairs = Effort(2, 4)
    for_trips = Effort(6, 6)  # listed pairs have long paths, which leave more to gain
    for_small_worlds = Effort(2, 4, 1.0)  # where a detour by a hop uses up most of a pair's slack
    per_edge = 2500  # between those limits, the work for each kept edge
    most_beyond = 10**8  # on large jobs, a search takes at most this plus the construction's work
    early_share = 0.5  # of all that, for the upper levels before the next is built
    early_growth = 1.5  # they are searched again once they have so many times the terminals
    early_temperatures = 0.15, 0.02
    min_steps, max_steps = 5, 8  # of cooling; more find broken pairs sooner, but each is a check
    step_per_edge = 170  # the work for each kept edge that makes a step worth its check
    temperature_scale, max_temperature = 0.05, 0.25


def construct(
    builder: Builder, oracles: list[SeparationOracle], max_work: float, effort: Effort, run: Run
) -> bool:
    """Serve the levels from the top down. Return False if work or time ran out first.

    An upper level is hard to move once the lower ones hang on it, so it is searched before that.
    """
    params, searched_count, before = ScheduleParams, 0, 0
    for done, level_index in enumerate(range(len(oracles), 0, -1), start=1):
        if not builder.serve(oracles, level_index, max_work):
            return False
        count = oracles[level_index - 1].count
        if level_index > 1 and effort.most and count >= params.early_growth * searched_count:
            work = int(params.early_share * _budget(builder, builder.work() - before, effort)) // 2
            builder.search(work, params.early_temperatures[0])
            if not builder.serve(oracles, level_index, max_work):
                return False
            builder.search(work, params.early_temperatures[1])
            searched_count, before = count, builder.work()
        run.report("joint construction", done, len(oracles))
    return True


def anneal(
    builder: Builder,
    oracles: list[SeparationOracle],
    checked: list[SeparationOracle],
    costs: Costs,
    effort: Effort,
    bonus: int,
    thorough: bool,
    run: Run,
) -> np.ndarray | None:
    """Return the lightest sketch that passed a check of all `oracles`, if any did in time.

    The builder serves the `checked` ones, which stand in for them until the last step.
    """
    params, built = ScheduleParams, builder.work()
    best = builder.edge_level.copy() if checked == oracles else None
    if not effort.most:
        return builder.edge_level if builder.serve(oracles) else best
    builder.scale_length(effort.urgency)
    budget = bonus + _budget(builder, built, effort)
    # Accepting worse moves pays only where there is work enough to recover from them.
    plenty = budget / (effort.most * built)
    temperature = min(params.temperature_scale * plenty**2, params.max_temperature)
    worthwhile = budget // (params.step_per_edge * np.count_nonzero(builder.edge_level) + 1)
    steps = int(np.clip(worthwhile, params.min_steps, params.max_steps))
    step = budget // steps + 1
    for left in cooling_steps(step * steps, thorough, lambda: builder.searched, run):
        builder.search(step, temperature * left**3)
        served = checked if left * steps > 1.5 else oracles
        passed = builder.serve(served) and served == oracles
        if passed and (best is None or costs.total(builder.edge_level) < costs.total(best)):
            best = builder.edge_level.copy()
    return best


def _budget(builder: Builder, built: int, effort: Effort) -> int:
    wanted = ScheduleParams.per_edge * int(np.count_nonzero(builder.edge_level))
    wanted = int(min(max(wanted, effort.least * built), effort.most * built))
    return min(wanted, built + ScheduleParams.most_beyond)
