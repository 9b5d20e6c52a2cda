"""A mixed-integer program built from arrays, and its solution by HiGHS."""

import math
import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gpusketch.errors import SketchError
from gpusketch.run import Run

# HiGHS's tolerances are absolute, 1e-6 and less. With the known solution's cost scaled to about
# this, they are finer than the relative tolerance whatever the user's units.
_SCALED_COST = 2**20
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
_POLL_SECONDS = 0.1


class Outcome(NamedTuple):
    values: np.ndarray | None  # of the best solution found
    bound: float
    proven: bool


class Program:
    """Minimise over variables from 0 to 1. Those with a cost are binary, the others are not."""

    def __init__(self) -> None:
        self._column_count = self._row_count = 0
        self._entries: list[list[np.ndarray]] = []
        self._sides: list[np.ndarray] = []
        self._cost = np.zeros(0)

    def binaries(self, cost: np.ndarray) -> np.ndarray:
        """Add the variables that have a cost. They come before all others."""
        self._cost = cost
        return self.variables(len(cost))

    def variables(self, count: int) -> np.ndarray:
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def require(
        self,
        count: int,
        *terms: tuple[ArrayLike, ArrayLike, ArrayLike],
        least: ArrayLike = -np.inf,
        most: ArrayLike = np.inf,
    ) -> None:
        """Add `count` rows. Each term is rows counted from 0, variables and coefficients."""
        for term in terms:
            rows, columns, values = np.broadcast_arrays(*map(np.atleast_1d, term))
            self._entries.append([values.astype(float), rows + self._row_count, columns])
        self._sides.append(np.array([np.broadcast_to(side, count) for side in (least, most)]))
        self._row_count += count

    def at_most(self, variables: np.ndarray, caps: np.ndarray) -> None:
        """Hold each variable below the one beside it in `caps`; those that share a cap add up."""
        distinct, row = np.unique(caps, return_inverse=True)
        count = len(distinct)
        self.require(count, (row, variables, 1), (np.arange(count), distinct, -1), most=0)

    def solve(self, start: np.ndarray, known_cost: float, run: Run) -> Outcome:
        """Search from `start`, the binaries of a solution that costs `known_cost`."""
        shift = round(math.log2(_SCALED_COST) - math.log2(known_cost))
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(self._model(known_cost, shift))
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))
        highs.setOptionValue("time_limit", run.seconds_left)
        _run_interruptibly(highs, run)
        status, info = highs.getModelStatus(), highs.getInfo()
        proven = status == highspy.HighsModelStatus.kOptimal
        if not proven and status != highspy.HighsModelStatus.kTimeLimit:
            raise SketchError(f"HiGHS gave up: {highs.modelStatusToString(status)}")
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        return Outcome(values, math.ldexp(max(0.0, info.mip_dual_bound), -shift), proven)

    def _model(self, known_cost: float, shift: int) -> Any:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csr_array((values, (rows, columns)), shape=(self._row_count, self._column_count))
        others = self._column_count - len(self._cost)
        # What costs more than a whole solution is ruled out, and must not stretch the range.
        useful = self._cost <= 2 * known_cost
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = np.append(np.ldexp(self._cost * useful, shift), np.zeros(others))
        model.col_lower_ = np.zeros(self._column_count)
        model.col_upper_ = np.append(useful, np.ones(others))
        model.row_lower_, model.row_upper_ = np.concatenate(self._sides, axis=1).astype(float)
        kinds = highspy.HighsVarType
        model.integrality_ = [kinds.kInteger] * len(self._cost) + [kinds.kContinuous] * others
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        return model


def _run_interruptibly(highs: Any, run: Run) -> None:
    """Python sees Ctrl-C only in its main thread, so HiGHS gets another."""
    highs.HandleUserInterrupt = True
    worker = threading.Thread(target=highs.run, name="gpusketch-highs", daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(_POLL_SECONDS)
    finally:
        highs.cancelSolve()
