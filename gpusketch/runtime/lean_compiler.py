"""Numba's compiler, less the work that it repeats.

This reaches into Numba's private parts, so a version that it was not tried with gets the usual
compiler. Kernels then do the same, and take about twice as long to compile.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction

_TRIED = range(60, 69)  # minor versions


class _Whole(JITCodeLibrary):
    """A kernel with all that it calls, optimized once and not three times.

    LLVM's first level takes half the time of its third, and the kernels run as fast.
    """

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, _Part):
            self._linking_libraries += library._linking_libraries

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager(opt=1)
        passes, *builder = made if isinstance(made, tuple) else [made]  # since Numba 0.62
        passes.run(self._final_module, *builder)


class _Part(_Whole):
    """An inner function, which needs no machine code until a kernel links it in."""

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)


class _LeanCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Whole
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_signatures():
            return super().compile_extra(function)


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Numba tries dozens of templates at each use of an operator, in each pass over a function.

    Its compiler lock is held here, so nobody else's code is typed in the meantime.
    """
    resolve, known = BaseFunction.get_call_type, {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        flags = ConfigStack.top_or_none()
        key = id(function), id(flags), *arguments, *keywords.items()
        if key not in known:  # the entry holds both objects, so that their ids are not reused
            known[key] = resolve(function, context, arguments, keywords), function, flags
        return known[key][0]

    BaseFunction.get_call_type = remembered
    try:
        yield
    finally:
        BaseFunction.get_call_type = resolve


def compiler() -> type:
    major, minor = numba.version_info.short
    return _LeanCompiler if major == 0 and minor in _TRIED else Compiler
