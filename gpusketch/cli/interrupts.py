"""Ctrl-C ends the process at once, except that a file being written is cleared away first.

Python acts on a signal only between bytecodes, and the compiler's callbacks swallow
`KeyboardInterrupt`. The system's default action has neither fault.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def stop_at_once() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def stop_tidily() -> Iterator[None]:
    """Let a signal that would end the process unwind this block before it does."""
    received = []

    def unwind(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    fatal = [
        number
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is signal.SIG_DFL
        and threading.current_thread() is threading.main_thread()
    ]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
