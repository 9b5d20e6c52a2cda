"""The errors and the warning that gpusketch raises."""

import os
import sys
import warnings
from collections.abc import Collection
from numbers import Integral


class SketchError(Exception):
    """The base of every error that gpusketch raises on purpose."""


class InputError(SketchError, ValueError):
    """An argument or a file is wrong, or the job is past a stated limit."""


class InfeasibleError(SketchError):
    """No subgraph meets the constraint."""


class BackendError(SketchError):
    """The back end that was asked for is missing or has failed."""


class SketchWarning(UserWarning):
    """The job goes on, in a way that the caller may not expect."""


def warn(message: str) -> None:
    """Issue a `SketchWarning` that points at the caller's own line."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, SketchWarning, stacklevel=depth)


def require_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Raise `InputError` unless `value` is one of the words that `option` takes."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def require_seed(seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number of at least 0; got {seed!r}")
