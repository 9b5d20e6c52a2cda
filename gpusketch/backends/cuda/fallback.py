"""Hand work over to the CPU when the GPU is full or has failed.

What does not fit the device goes to the CPU, with a note. So does all that is left after a
failure under ``backend="auto"``, with a warning; a back end that was asked for raises instead.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from gpusketch.backends import choice
from gpusketch.backends.cuda.device import DeviceError, DeviceFull
from gpusketch.runtime.run import Run


class Fallback:
    def __init__(self, run: Run) -> None:
        self._run = run
        # An error can spoil the whole context, so nothing on the device is read after one.
        self.failed = False

    @contextmanager
    def attempt(self, stage: str | None = None) -> Iterator[None]:
        """Leave the block if the CPU must take over. Only a named `stage` may run out of memory."""
        try:
            yield
        except DeviceError as error:
            if stage and isinstance(error, DeviceFull):
                note = f"The {stage} does not fit the GPU's free memory, so the CPU took over."
                self._run.note(note)
            elif self._run.backend in choice.GPU_BACKENDS:
                raise
            else:
                self.failed = True
                choice.report_failure(error.cause, self._run)
