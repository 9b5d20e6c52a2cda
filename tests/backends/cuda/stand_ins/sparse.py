"""cupyx.scipy.sparse: a matrix that reaches the host only through `get`."""

from tests.backends.cuda.stand_ins.machine import gpu

__all__ = ["csr_matrix", "issparse"]


class csr_matrix:
    def __init__(self, arg1):
        if arg1.dtype.kind not in "bfc":
            raise ValueError("Only bool, float32, float64, complex64 and complex128 are supported")
        self._matrix = arg1.tocsr(copy=True)

    def get(self):
        gpu.operate("get", launches=0, waits=1)
        return self._matrix.copy()


def issparse(x):
    return isinstance(x, csr_matrix)
