"""A mixed-integer program built from arrays, and its solution by HiGHS."""

import math
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gpusketch.runtime.errors import SketchError
from gpusketch.runtime.run import Run

# HiGHS's tolerances are absolute, 1e-6 and less. With the known solution's cost scaled to about
# this, they are finer than the relative tolerance whatever the user's units.
_SCALED_COST = 2**20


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

        shift = round(math.log2(_SCALED_COST) - math.log2(known_cost))
        job = self._model(known_cost, shift), start.astype(float)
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

    def _model(self, known_cost: float, shift: int) -> tuple[Any, ...]:
        from highspy import MatrixFormat, ObjSense

        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csr_array((values, (rows, columns)), shape=(self._row_count, self._column_count))
        others = self._column_count - len(self._cost)
        # What costs more than a whole solution is ruled out, and must not stretch the range.
        useful = self._cost <= 2 * known_cost
        return (
            self._column_count, self._row_count, matrix.nnz,
            int(MatrixFormat.kRowwise), int(ObjSense.kMinimize), 0.0,
            np.append(np.ldexp(self._cost * useful, shift), np.zeros(others)),
            np.zeros(self._column_count), np.append(useful, np.ones(others)),
            *np.concatenate(self._sides, axis=1).astype(float),
            matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
            (np.arange(self._column_count) < len(self._cost)).astype(np.int32),
        )  # fmt: skip
