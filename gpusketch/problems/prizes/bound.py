"""A lower bound by dual ascent with prizes (Leitner, Ljubić, Luipersbeck and Sinnl 2018).

Each level has an ascent of its own, which the prizes that earlier ones have left pay for. Within a
budget `B`, ``cost + rate * loss >= bound`` gives ``loss >= (bound - B) / rate``, for any rate.
"""

import numpy as np

from gpusketch.kernels.dual_ascent import dual_ascent
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.problems.bounds import BoundParams
from gpusketch.problems.kind import JointBound
from gpusketch.problems.prizes.choices import Chooser
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import CHECK_SLACK

_RATES = 2.0 ** np.array([-2, -1.3, -0.8, -0.4, 0, 0.5, 1.5])  # times the likely one


class PrizeBound(JointBound):
    def __init__(self, instance: ContractedProblem) -> None:
        self._instance = instance

    def __call__(self, level_index: int, cost: np.ndarray, budget: float) -> float:
        return 0.0  # no level can be bounded alone

    def on_all_levels(self, known: float, effort: float, run: Run) -> float:
        instance, arcs = self._instance, BoundParams.arc_budget * effort
        prizes = instance.problem.prizes
        assert prizes
        if prizes.budget is None:
            bound = self._ascend(prizes.value, arcs)
        else:
            chooser = Chooser(instance.problem, instance.contraction, run)
            bound = max(
                (self._ascend(rate * prizes.value, arcs / len(_RATES)) - prizes.limit) / rate
                for rate in _RATES * chooser.rate(chooser.through_all())
            )
        amounts = [prizes.value] + [instance.costs.scale, instance.costs.base] * (
            prizes.budget is None
        )
        whole = all(np.array_equal(part, np.floor(part)) for part in amounts)
        return max(known, float(np.ceil(bound / CHECK_SLACK)) if whole else bound)

    def _ascend(self, prize: np.ndarray, arcs: float) -> float:
        instance, required = self._instance, np.isinf(prize)
        bound, root, prize = 0.0, int(required.argmax()), prize.copy()
        for level_index in instance.level_indices:
            count, cost = instance.count(level_index), instance.increment(level_index)
            if count > 1:
                own_root = root if required[:count].any() else None
                share = arcs / len(instance.level_indices)
                ascent = dual_ascent(
                    instance.graph, np.arange(count), cost, own_root, share, prize[:count]
                )
                bound, prize[:count] = bound + ascent.bound, ascent.prize
        return bound / CHECK_SLACK
