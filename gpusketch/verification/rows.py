"""Relax an arc for a whole block of sources in a few vector instructions.

Numba's own loops over so few lanes stay scalar, as it cannot tell that two rows do not overlap.
"""

from typing import Any

from llvmlite import ir
from numba import types

from gpusketch.runtime.numba.intrinsics import array_data, intrinsic
from gpusketch.verification.case import BLOCK


@intrinsic
def relax(typing: Any, row: Any, other: Any, length: Any) -> Any:
    """Lower `row` to ``other + length``, and return whether any lane fell."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = ir.VectorType(context.get_data_type(row.dtype), BLOCK)
        to, origin = (
            builder.bitcast(array_data(context, builder, kind, x), block.as_pointer())
            for kind, x in zip((row, other), arguments, strict=False)
        )
        lengths = ir.Constant(block, None)
        for lane in range(BLOCK):
            lengths = builder.insert_element(lengths, arguments[2], ir.IntType(32)(lane))
        old, start = builder.load(to, align=1), builder.load(origin, align=1)
        if isinstance(row.dtype, types.Float):
            new = builder.fadd(start, lengths)
            shorter = builder.fcmp_ordered("<", new, old)
        else:
            new = builder.add(start, lengths)
            shorter = builder.icmp_unsigned("<", new, old)
        builder.store(builder.select(shorter, new, old), to, align=1)
        bits = ir.IntType(BLOCK)
        return builder.icmp_unsigned("!=", builder.bitcast(shorter, bits), bits(0))

    return types.boolean(row, other, row.dtype), emit
