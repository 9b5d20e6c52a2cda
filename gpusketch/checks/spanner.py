"""Hold the distance between every two terminals of each level to the spanner's limit."""

import numpy as np

from gpusketch.checks.case import Case, Findings
from gpusketch.checks.distances import distance_rows
from gpusketch.constraints import Spanner
from gpusketch.limits import allowed
from gpusketch.tolerance import CHECK_SLACK


def check_spanner(case: Case, spanner: Spanner, findings: Findings) -> None:
    levels = case.levels()
    findings.worst_stretch = dict.fromkeys(levels, 1.0)
    terminals = case.terminals.vertex
    counts = {level: len(case.terminals_at(level)) for level in levels}
    within = {
        level: distance_rows(case.network_at(level), terminals[: counts[level]]) for level in levels
    }
    true_rows = distance_rows(case.weighted.network, terminals)
    for start in range(0, len(terminals), 64):
        true = true_rows(start, min(start + 64, len(terminals)))
        for level, count in counts.items():
            if start < count:
                found = within[level](start, min(start + 64, count))
                part = true[: len(found), :count]
                first, second = np.nonzero(np.triu(part < np.inf, start + 1))
                d, h = part[first, second], found[first, second]
                limit = allowed(spanner, d)
                with np.errstate(divide="ignore", invalid="ignore"):
                    worst = np.fmax.reduce(h / d, initial=findings.worst_stretch[level])
                findings.worst_stretch[level] = float(worst)
                bad = np.flatnonzero(h > limit * CHECK_SLACK)
                findings.add(
                    (
                        _sentence(
                            case,
                            level,
                            terminals[start + first[i]],
                            terminals[second[i]],
                            h[i],
                            d[i],
                            limit[i],
                        )
                        for i in bad
                    ),
                    len(bad),
                )


def _sentence(
    case: Case, level: int, first: int, second: int, found: float, true: float, limit: float
) -> str:
    if found == np.inf:
        return case.apart(level, first, second)
    return (
        f"level {level}: {case.name(first)} and {case.name(second)} are {found:.12g} apart in the "
        f"sketch and {true:.12g} in the graph; the limit is {limit:.12g}"
    )
