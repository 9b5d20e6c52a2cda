"""Run HiGHS so that Ctrl-C and time limits hold.

HiGHS can run for minutes without checking for either, and aborts an interpreter that exits under
it. So anything but a brief solve goes to a child process, which reports as it goes and can be
killed. The child runs this file as a script, which is why it imports nothing from the package.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
_BRIEF_ENTRIES = 100_000
_BRIEF_SECONDS = 1.0
_GRACE_SECONDS = 0.5

# The arguments of `Highs.passModel`, and the values of the first variables in a known solution.
# A linear program has None for those, and may have a basis: the status of each column and row.
Job = tuple[tuple[Any, ...], np.ndarray | None, tuple[np.ndarray, np.ndarray] | None]
# What has changed of `values` (the best solution), `bound` and `status`. A linear program that is
# solved also has its `basis` and `reduced_costs`.
Update = dict[str, Any]


def solve(job: Job, seconds: float) -> Generator[Update, None, None]:
    """Yield updates until the search ends. Its last `status` is "Optimal", "Time" or a failure."""
    deadline, entries = time.monotonic() + seconds, job[0][2]
    if entries <= _BRIEF_ENTRIES:
        # In a thread of its own, HiGHS does not meet the thread pool of a user's other models.
        with ThreadPoolExecutor(1) as pool:
            update = pool.submit(_run, job, min(seconds, _BRIEF_SECONDS), None).result()
        yield update
        if update["status"] != "Time" or seconds <= _BRIEF_SECONDS:
            return
    yield from _in_child(job, max(0.0, deadline - time.monotonic()))


def _in_child(job: Job, seconds: float) -> Iterator[Update]:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command, pipe = [sys.executable, "-P", __file__], subprocess.PIPE
    child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
    kill_after = min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX)
    deadline, timer = time.monotonic() + seconds, threading.Timer(kill_after, child.kill)
    with suppress(BrokenPipeError), child:
        try:
            timer.start()
            pickle.dump((job, time.time() + seconds), child.stdin)
            child.stdin.flush()
            update: Update = {}
            while "status" not in update:
                update = pickle.load(child.stdout)
                yield update
        except (EOFError, OSError, pickle.UnpicklingError):
            late = time.monotonic() >= deadline
            yield {"status": "Time" if late else "its process died, perhaps for lack of memory"}
        finally:
            timer.cancel()
            child.kill()


def _run(job: Job, seconds: float, report: Callable[[Update], None] | None) -> Update:
    (model, start, basis), highs = job, highspy.Highs()
    for name, value in {**_OPTIONS, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    highs.passModel(*model)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if basis is not None:
        known, statuses = highspy.HighsBasis(), [highspy.HighsBasisStatus(i) for i in range(5)]
        known.col_status, known.row_status = ([statuses[i] for i in x.tolist()] for x in basis)
        highs.setBasis(known)
    if report:
        # Only the log is sure to be about the whole program, not one of its heuristics' parts.
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("mip_min_logging_interval", 1.0)
        highs.cbMipLogging.subscribe(lambda event: report({"bound": event.data_out.mip_dual_bound}))
        highs.cbMipImprovingSolution.subscribe(
            lambda event: report({"values": np.array(event.data_out.mip_solution)})
        )
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    late = status == highspy.HighsModelStatus.kTimeLimit
    update: Update = {"status": "Time" if late else highs.modelStatusToString(status)}
    if start is not None and info.valid:
        update["bound"] = info.mip_dual_bound
    if start is None and status == highspy.HighsModelStatus.kOptimal:
        found = highs.getBasis()
        update["bound"] = info.objective_function_value
        update["reduced_costs"] = np.array(highs.getSolution().col_dual)
        update["basis"] = [
            np.fromiter(map(int, x), int) for x in (found.col_status, found.row_status)
        ]
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        update["values"] = np.array(highs.getSolution().col_value)
    return update


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    job, deadline = pickle.load(sys.stdin.buffer)
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print from HiGHS must not get into the reports

    def report(update: Update) -> None:
        pickle.dump(update, channel)
        channel.flush()

    def follow_parent() -> None:
        os.read(0, 1)  # returns when the parent is gone, however it went
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    report(_run(job, max(0.0, deadline - time.time()), report))


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _serve()
