"""Everything that touches Numba's private parts, and the one gate in front of it.

`by_reference` and `lean_compiler` are imported only with a version that they were tried with. Any
other gets plain Numba, whose kernels give the same answers more slowly.
"""

import logging
from collections.abc import Callable
from typing import Any

import numba

_TRIED = range(62, 69)  # minor versions
IS_TRIED = numba.version_info.major == 0 and numba.version_info.minor in _TRIED

if IS_TRIED:
    from gpusketch.runtime.numba import by_reference, lean_compiler
else:
    logging.getLogger("gpusketch").warning(
        f"gpusketch: kernels compile and run more slowly with Numba {numba.__version__} "
        f"than with 0.{_TRIED[0]} to 0.{_TRIED[-1]}"
    )


def jit(function: Callable[..., Any], *, is_inner: bool, allocates: bool, **options: Any) -> Any:
    """Return `numba.njit` of a function. Only kernels can call one that `is_inner`."""
    if IS_TRIED:
        options |= lean_compiler.options(is_inner, allocates)
        if not is_inner:
            for annotation in function.__annotations__.values():
                by_reference.pass_by_reference(annotation)
    return numba.njit(function, error_model="numpy", **options)
