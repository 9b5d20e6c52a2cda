"""Tables in Parquet, Feather, ORC and NumPy files. Nothing is ever unpickled."""

import io
import zipfile
import zlib
from tokenize import TokenError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from gpusketch.io.source.content import Content
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError

_BYTES_PER_CELL = 32
_NUMPY_FAULTS = (
    ValueError, TypeError, OverflowError, SyntaxError, TokenError, EOFError, OSError, MemoryError,
    RuntimeError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def arrow_table(content: Content) -> pa.Table:
    """Return the columns, with plain types and without pandas' row numbers."""
    try:
        table = _read(content)
        table.validate(full=True)
        for index, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
            kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
            is_text = kind in (pa.string(), pa.large_string(), pa.string_view())
            if kind != column.type and (is_text or kind == pa.binary()):
                # Text stays coded until its size is known: one long string may stand for every row.
                lengths = (
                    pc.binary_length(x.dictionary.cast(pa.large_binary())).take(x.indices)
                    for x in column.chunks
                )
                _require_memory(content, 2 * sum(pc.sum(x, min_count=0).as_py() for x in lengths))
            if kind != column.type or is_text:
                table = table.set_column(index, name, column.cast(pa.string() if is_text else kind))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise content.error(f"the {content.binary} file is cut off or damaged ({error})") from error
    return table.drop_columns([x for x in table.column_names if x.startswith("__index_level_")])


def numpy_arrays(content: Content) -> dict[str, np.ndarray]:
    """Return the arrays in an .npz file by name, or the one in an .npy file."""
    try:
        loaded = np.load(io.BytesIO(content.data), allow_pickle=False)
        arrays = {"array": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except _NUMPY_FAULTS as error:
        if "allow_pickle" in str(error):
            raise content.error(
                "the array holds Python objects, whose loading could run any code; save numbers "
                "or text"
            ) from error
        raise content.error(f"the NumPy file is cut off or damaged ({error})") from error
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise content.error("the NumPy file is damaged")
    return arrays


def _require_memory(content: Content, size: float) -> None:
    memory.require(size, f"reading {content.name}")


def _read(content: Content) -> pa.Table:
    source = pa.BufferReader(content.data)
    if content.binary == "Feather":
        is_file = content.data.startswith(b"ARROW1")
        table = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(source).read_all()
        _require_memory(content, _BYTES_PER_CELL * table.num_rows * table.num_columns)
        return table
    if content.binary == "ORC":
        from pyarrow import orc

        file = orc.ORCFile(source)
        _require_memory(content, _BYTES_PER_CELL * file.nrows * len(file.schema))
        return file.read()
    if content.binary == "NumPy":
        return _table_of(content, numpy_arrays(content))
    about = parquet.read_metadata(source)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    _require_memory(content, size + _BYTES_PER_CELL * about.num_rows * about.num_columns)
    return parquet.ParquetFile(source, read_dictionary=range(about.num_columns)).read()


def _table_of(content: Content, arrays: dict[str, np.ndarray]) -> pa.Table:
    """Each of several arrays is a column, and so is each field or column of a lone one."""
    if len(arrays) == 1:
        (array,) = arrays.values()
        if array.dtype.names:
            arrays = {name: array[name] for name in array.dtype.names}
        elif array.ndim == 1 or (array.ndim == 2 and array.shape[1] <= 100):
            arrays = {str(i): x for i, x in enumerate(np.atleast_2d(array.T), start=1)}
    if len({x.shape for x in arrays.values()}) != 1 or any(x.ndim != 1 for x in arrays.values()):
        shapes = {name: array.shape for name, array in arrays.items()}
        raise InputError(f"{content.name}: arrays of the shapes {shapes} are no table")
    return pa.table({name: x.astype(x.dtype.newbyteorder("=")) for name, x in arrays.items()})
