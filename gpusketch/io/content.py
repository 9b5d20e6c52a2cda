"""The one place where a file is opened, decompressed and decoded."""

import codecs
import io
import os
import re
import zlib
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from gpusketch.model.aliases import FilePath
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError, warn

# Graphs compress 3 to 50 times; past this ratio and this size, a file is taken for a bomb.
MAX_EXPANSION = 200
ALWAYS_EXPANDED = 2**25
# The peak memory of a load is about the greater of these two.
MEMORY_PER_BYTE = 8
MEMORY_PER_LINE = 100

_CHUNK = 2**24
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class Content(NamedTuple):
    """A file's bytes. Text is UTF-8 whose lines end in a line feed, whatever it was on disk."""

    name: str
    data: bytes

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1\x15") or self.data[:4] == self.data[-4:] == b"PAR1"

    @property
    def is_json(self) -> bool:
        return self.ending == ".geojson" or bool(re.match(rb'\s*(\{\s*"|\[\s*[\[{])', self.data))

    @property
    def ending(self) -> str:
        return ending_of(self.name)

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.data.rstrip()))

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {message}")


def ending_of(path: FilePath) -> str:
    """Return the ending that names the format: ".csv" for "Links.CSV.gz"."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", os.fspath(path).lower())).suffix


def shown(text: str | bytes) -> str:
    """Quote a piece of a file for a message."""
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    return repr(text if len(text) <= 60 else text[:57] + "...")


def load(path: FilePath, encoding: str | None = None) -> Content:
    """Read a file or a pipe. Compression is known by the first bytes, not by the name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file; got {type(path).__name__}")
    name = os.fsdecode(path)
    try:
        with open(os.path.expanduser(name), "rb") as file:
            _require_memory(name, os.fstat(file.fileno()).st_size)
            data = file.read() if os.path.isfile(name) else _drain(name, file, float("inf"))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from error
    content = Content(name, _decompressed(name, data))
    if content.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise content.error("this is a workbook or a zip archive; save it as CSV, or unpack it")
    if content.is_parquet:
        return content
    data = _as_utf8(content, encoding)
    # Lines are counted only where their number could matter.
    if not memory.fits(MEMORY_PER_LINE * len(data) // 4):
        _require_memory(name, len(data), data.count(b"\n"))
    return Content(name, data)


def _require_memory(name: str, size: int, lines: int = 0) -> None:
    need = max(MEMORY_PER_BYTE * size, MEMORY_PER_LINE * lines)
    memory.require(need, f"reading {name}")


def _drain(name: str, stream: io.BufferedIOBase, limit: float) -> bytes:
    whole = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        whole.write(chunk)
        if whole.tell() > limit:
            raise InputError(
                f"{name} expands to more than {MAX_EXPANSION} times its size; "
                "if that is as it should be, decompress it first"
            )
        _require_memory(name, whole.tell())
    return whole.getvalue()


def _decompressed(name: str, data: bytes) -> bytes:
    kind = next((kind for kind, mark in _COMPRESSIONS.items() if re.match(mark, data)), None)
    if kind is None:
        return data
    library = import_module(kind)
    try:
        with library.open(io.BytesIO(data)) as stream:
            return _drain(name, stream, max(ALWAYS_EXPANDED, MAX_EXPANSION * len(data)))
    except (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise InputError(f"{name}: the compressed file is cut off or damaged ({error})") from error


def _as_utf8(content: Content, encoding: str | None) -> bytes:
    data = content.data
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _evident_encoding(data)
    if encoding or not data.isascii():
        data = _decode(content, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in data:
        line = Content(content.name, data).line_at(data.index(b"\0"))
        raise content.error("there is a zero byte; this is no text or format that is read", line)
    if not data or data.isspace():
        raise content.error("the file is empty")
    # Where the first line ends in a bare line feed, a carriage return may be part of a label.
    first_end = re.search(rb"[\r\n]", data)
    if first_end and (first_end[0] == b"\r" or b'"' not in data) and b"\r" in data:
        data = re.sub(rb"\r\r+\n", b"\n", data) if b"\r\r\n" in data else data
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end mark of DOS


def _evident_encoding(data: bytes) -> str | None:
    head = data[:200]
    for zeros, others, name in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) // 8 + 4 * head[others::2].count(0):
            return name
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    # A declaration that can be read as ASCII is wrong to claim UTF-16.
    return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None


def _decode(content: Content, encoding: str | None) -> str:
    try:
        return content.data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.line_at(error.start)
        if encoding or b"\0" in content.data or error.reason == "unexpected end of data":
            raise content.error(
                f"this is not whole {encoding or 'UTF-8'} text; "
                "if the file is sound, name its encoding with encoding= (--encoding)",
                line,
            ) from error
    except (LookupError, TypeError, ValueError) as error:
        raise content.error(f"there is no text encoding named {encoding!r}") from error
    salvaged = content.data.decode(errors="ignore")
    if len(salvaged.encode()) - len(salvaged) > len(content.data) - len(salvaged.encode()):
        raise content.error("the file is UTF-8 but for a stray byte here", line)
    text = _decode(content, "windows-1252")
    warn(
        f"{content.name}, line {line}: this is not UTF-8, so it is read as Windows-1252; "
        "name another encoding with encoding= (--encoding)"
    )
    return text
