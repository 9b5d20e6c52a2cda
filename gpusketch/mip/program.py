"""A mixed-integer program built from arrays, and its solution by HiGHS."""

import math
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gpusketch.runtime.errors import SketchError
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import SOLVE_SLACK

# HiGHS's tolerances are absolute, 1e-6 and less. With the known solution's cost scaled to about
# this, they are finer than the relative tolerance whatever the user's units.
_SCALED_COST = 2**20
_MARGIN = 1.0  # of scaled cost, for what those tolerances can add up to in a reduced cost
_AT_ZERO, _BASIC = 0, 1  # `HighsBasisStatus`


class OutOfTimeError(Exception):
    """The time limit came while a program was being built."""


class Outcome(NamedTuple):
    values: np.ndarray | None  # of the best solution found
    bound: float
    proven: bool


class Program:
    """Minimise over variables from 0 to 1. Those with a cost are binary, the others are not."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._column_count = self._row_count = 0
        self._entries: list[list[np.ndarray]] = []
        self._sides: list[np.ndarray] = []
        self._cost = np.zeros(0)
        self._basis: list[np.ndarray] = []  # of the last relaxation
        self._ruled_out = np.zeros(0, np.int64)  # variables that are 0 in every better solution

    def binaries(self, cost: np.ndarray) -> np.ndarray:
        """Add the variables that have a cost. They come before all others."""
        self._cost = np.append(self._cost, cost)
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
        if self._run.expired:
            raise OutOfTimeError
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

    def solve(self, start: np.ndarray, known_cost: float) -> Outcome:
        """Search from `start`, the binaries of a solution that costs `known_cost`."""
        from gpusketch.mip import highs

        shift = _shift(known_cost)
        job = self._model(known_cost, shift, integer=True), start.astype(float), None
        values, bound, status = None, 0.0, "Time"
        with closing(highs.solve(job, self._run.seconds_left)) as reports:
            for update in reports:
                values, status = update.get("values", values), update.get("status", status)
                bound = max(bound, math.ldexp(update.get("bound", 0.0), -shift))
                self._run.report("exact", min(bound / known_cost, 1), 1)
        if status not in ("Optimal", "Time"):
            raise SketchError(f"HiGHS gave up: {status}")
        self._run.report("exact", 1, 1)
        return Outcome(values, bound, status == "Optimal")

    def relax(self, known_cost: float) -> Outcome:
        """Solve without integrality, and rule out the variables whose reduced cost is too high.

        New rows and variables leave the last basis dual feasible, so the solve goes on from there.
        """
        from gpusketch.mip import highs

        shift, basis = _shift(known_cost), None
        if self._basis:
            columns, rows = self._basis
            basis = (
                np.pad(columns, (0, self._column_count - len(columns)), constant_values=_AT_ZERO),
                np.pad(rows, (0, self._row_count - len(rows)), constant_values=_BASIC),
            )
        job = self._model(known_cost, shift, integer=False), None, basis
        *_, last = highs.solve(job, self._run.seconds_left)
        if "basis" not in last or "values" not in last:
            return Outcome(None, 0.0, False)
        self._basis, room = last["basis"], math.ldexp(known_cost, shift) - last["bound"]
        too_dear = np.flatnonzero(last["reduced_costs"] > max(room, 0) + _MARGIN)
        self._ruled_out = np.union1d(self._ruled_out, too_dear)
        bound = math.ldexp(last["bound"], -shift)
        self._run.report("exact", min(bound / known_cost, 1), 1)
        return Outcome(last["values"], bound, known_cost <= bound * SOLVE_SLACK)

    def _model(self, known_cost: float, shift: int, integer: bool) -> tuple[Any, ...]:
        from highspy import MatrixFormat, ObjSense

        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csr_array((values, (rows, columns)), shape=(self._row_count, self._column_count))
        others = self._column_count - len(self._cost)
        # What costs more than a whole solution is ruled out, and must not stretch the range.
        useful = self._cost <= 2 * known_cost
        upper = np.append(useful, np.ones(others))
        upper[self._ruled_out] = 0
        return (
            self._column_count, self._row_count, matrix.nnz,
            int(MatrixFormat.kRowwise), int(ObjSense.kMinimize), 0.0,
            np.append(np.ldexp(self._cost * useful, shift), np.zeros(others)),
            np.zeros(self._column_count), upper,
            *np.concatenate(self._sides, axis=1).astype(float),
            matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            (np.arange(self._column_count) < len(self._cost) * integer).astype(np.int32),
        )  # fmt: skip


def _shift(known_cost: float) -> int:
    """Return the power of two that scales the costs."""
    return round(math.log2(_SCALED_COST) - math.log2(known_cost))
