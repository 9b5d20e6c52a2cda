"""Numba's compiler, less the work that it repeats. It says so when a compile starts."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction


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
        _announce()
        flags = self.state.flags
        kind = _Part if flags.no_cpython_wrapper else _Linked if flags.nrt else _Whole
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_signatures():
            return super().compile_extra(function)


@cache  # once in a process
def _announce() -> None:
    message = "gpusketch: compiling kernels for this machine; later runs reuse them"
    logging.getLogger("gpusketch").warning(message)


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Numba tries dozens of templates at each use of an operator, in each pass over a function.

    Its compiler lock is held here, so nobody else's code is compiled in the meantime. Another
    thread may still ask for a type, and gets Numba's own answer.
    """
    owner: Any = BaseFunction
    resolve, known, thread = owner.get_call_type, {}, threading.get_ident()

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if threading.get_ident() != thread:
            return resolve(function, context, arguments, keywords)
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


def options(is_inner: bool, allocates: bool) -> dict[str, Any]:
    """Return the options of `njit` that choose this compiler, and leave out what is not needed."""
    return {
        "pipeline_class": _LeanCompiler,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": is_inner,
        "no_rewrites": True,
    } | ({} if allocates else {"_nrt": False})
