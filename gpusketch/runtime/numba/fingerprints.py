"""Hash all that a kernel's machine code depends on. Numba notices edits to its own file only."""

import hashlib
import sys
from enum import Enum
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np

from gpusketch.runtime.numba import IS_TRIED

_CONSTANTS = (int, float, complex, str, bytes, Enum, np.generic, np.dtype)
_described: dict[ModuleType, dict[int, tuple[str, Any]]] = {}
_finished: dict[ModuleType, str] = {}


def fingerprint(name: str) -> str:
    """Hash how kernels are compiled, a module's source, and what its names stand for so far."""
    module = sys.modules[name]
    members, known = _members(module), _described.setdefault(module, {})
    for value in members:
        if id(value) not in known:  # the entry holds the value, so that its id is not reused
            known[id(value)] = repr(_describe(value, name)), value
    values = "".join(known[id(value)][0] for value in members)
    return _hash(f"{_compiler()}{_source(module.__file__)}{values}".encode())


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:10]


@cache
def _source(path: str | Path) -> str:
    return _hash(Path(path).read_bytes())


@cache
def _compiler() -> str:
    return repr([IS_TRIED, *map(_source, sorted(Path(__file__).parent.glob("*.py")))])


def _members(owner: Any) -> list[Any]:
    return [value for name, value in vars(owner).items() if not name.startswith("__")]


def _is_ours(module: str | None) -> bool:
    return str(module).startswith("gpusketch.")


def _describe(value: Any, user: str) -> Any:
    """Return what a kernel in the module `user` could take from `value`, the same in every run."""
    if isinstance(value, ModuleType):
        members = _members(value) if _is_ours(value.__name__) else []
        return [_describe(x, user) for x in members if not isinstance(x, ModuleType)]
    kind = value if isinstance(value, type) else type(value)
    is_compiled = kind is not value and kind.__module__.startswith("numba.")
    if is_compiled or issubclass(kind, tuple | numba.types.Type):
        home = value.__module__ if is_compiled else kind.__module__
        return _imported(home) if _is_ours(home) and home != user else None, _constant(value)
    if _is_ours(kind.__module__):  # such as a class of parameters
        owners = [base for base in kind.__mro__ if _is_ours(base.__module__)]
        return [_constant(x) for owner in owners for x in _members(owner)], _constant(value)
    return _constant(value)


def _constant(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_constant(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, _hash(value.tobytes())
    return repr(value) if isinstance(value, (*_CONSTANTS, type)) else None


def _imported(name: str) -> str:
    if (module := sys.modules[name]) not in _finished:
        _finished[module] = ""  # ends a cycle of imports
        _finished[module] = fingerprint(name)
    return _finished[module]
