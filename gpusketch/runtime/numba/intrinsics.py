"""What a function that emits its own LLVM code needs, with any version of Numba.

Plain Numba has no atomic addition and no vectors, so these stand outside the gate. They import
only its interface for extensions.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending

# An intrinsic is called without its first parameter, which a type checker cannot know.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic


def array_data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """Return the address of the first element of an `array` of type `kind`."""
    return context.make_array(kind)(context, builder, array).data


def call(builder: Any, name: str, returns: Any, arguments: list[Any]) -> Any:
    """Call a function of LLVM or C by its `name`."""
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    declared = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(declared, arguments)
