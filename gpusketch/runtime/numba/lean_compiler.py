"""Numba's compiler, less the work that it repeats.

This reaches into Numba's private parts, so a version that it was not tried with gets the usual
compiler. Kernels then do the same, and take about twice as long to compile.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction

_TRIED = range(62, 69)  # minor versions


class _Linked(JITCodeLibrary):
    """A kernel, into which the inner functions at every depth are linked once."""

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, _Part):
            self._linking_libraries += library._linking_libraries


class _Whole(_Linked):
    """One that counts no references, so that it can be optimized once and not three times.

    LLVM's first level takes half the time of its third, and the kernels run as fast.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=1)
        options.loop_vectorization, options.loop_unrolling = True, False
        options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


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
        flags = self.state.flags
        kind = _Part if flags.no_cpython_wrapper else _Linked if flags.nrt else _Whole
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_signatures():
            return super().compile_extra(function)


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Numba tries dozens of templates at each use of an operator, in each pass over a function.

    Its compiler lock is held here, so nobody else's code is typed in the meantime.
    """
    owner: Any = BaseFunction
    resolve, known = owner.get_call_type, {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        flags = ConfigStack.top_or_none()
        key = id(function), id(flags), *arguments, *keywords.items()
        if key not in known:  # the entry holds both objects, so that their ids are not reused
            known[key] = resolve(function, context, arguments, keywords), function, flags
        return known[key][0]

    owner.get_call_type = remembered
    try:
        yield
    finally:
        owner.get_call_type = resolve


def compiler() -> type:
    major, minor = numba.version_info.short
    return _LeanCompiler if major == 0 and minor in _TRIED else Compiler
