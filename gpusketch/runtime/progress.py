"""Progress bars on standard error, for work that lasts long enough to need them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress as Bars
from rich.progress import TaskID

from gpusketch.runtime.run import Progress

_QUIET_SECONDS = 0.5


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield a function for `progress=` that draws a bar per stage, and clear the bars after."""
    console = Console(stderr=True)
    bars = Bars(console=console, transient=True, redirect_stdout=False)
    tasks: dict[str, TaskID] = {}
    started = time.perf_counter()

    def report(stage: str, done: float, total: float) -> None:
        if time.perf_counter() - started < _QUIET_SECONDS:
            return
        if not tasks and (console.is_terminal or console.is_jupyter):
            bars.start()
            console.show_cursor()  # Ctrl-C may end the process with no chance to restore it
        if stage not in tasks:
            tasks[stage] = bars.add_task(stage)
        bars.update(tasks[stage], completed=done, total=total, visible=done < total)

    try:
        yield report
    finally:
        if bars.live.is_started:
            bars.stop()
