"""A counter that the threads inside kernels can share."""

from typing import Any

from numba import types

from gpusketch.runtime.numba.intrinsics import array_data, intrinsic


@intrinsic
def fetch_add(typing: Any, counters: Any, index: Any, amount: Any) -> Any:
    """``fetch_add(counters, index, amount)`` adds atomically, and returns the old int64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = array_data(context, builder, counters, arguments[0])
        address = builder.gep(data, [arguments[1]])
        return builder.atomic_rmw("add", address, arguments[2], "monotonic")

    return types.int64(counters, types.int64, types.int64), emit
