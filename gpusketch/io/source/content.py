"""The one place where a file is opened, decompressed and decoded."""

import codecs
import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from gpusketch.io.source.code_pages import first_foreign_word, guess_code_page
from gpusketch.io.source.file import File
from gpusketch.io.source.unsupported_formats import GTFS, refusal, unsupported_format
from gpusketch.io.tables import workbooks
from gpusketch.io.tables.columns import is_usual_header, named_axes, named_ends
from gpusketch.model.aliases import FilePath
from gpusketch.model.graph.weight_columns import usual_weight
from gpusketch.runtime import memory
from gpusketch.runtime.errors import InputError, warn

# Graphs compress 3 to 50 times; past this ratio and this size, a file is taken for a bomb.
MAX_EXPANSION = 200
ALWAYS_EXPANDED = 2**25
# The peak memory of a load is about the greater of these two.
MEMORY_PER_BYTE = 8
MEMORY_PER_LINE = 100

OSM_PBF = "OpenStreetMap extract"
GIS_MEMBER = re.compile(r"(?i)(?!__MACOSX)(.*?\.gdb(?=/)|.*\.(?:shp|gpkg|fgb|kml|dxf|tab|mif)$)")

_XML = rb"(?s)(?:\xef\xbb\xbf)?(?:\s*+<\?.*?\?>|\s*+<!--.*?-->)*+\s*<"
# Files that the geo extra's libraries read, by how they begin.
_GIS_SIGNS = {
    "GeoPackage": rb"SQLite format 3\0",
    "FlatGeobuf": rb"fgb\x03fgb",
    "Shapefile": rb"\0\0\x27\x0a\0{20}",
    "KML": _XML + rb"kml\b",
    "GPX": _XML + rb"gpx\b",
    "Geography Markup": _XML + rb"(?:\w+:)?FeatureCollection\b",
    "DXF": rb"(?:\s*999\s*\n.*\n)*\s*0\s*\nSECTION\s*\n\s*2\s*\n|AutoCAD Binary DXF",
    "MapInfo": rb"(?i)\s*!table\s+!version|\s*version\s+\d+\s+charset\s",
    "TopoJSON": rb'\s*\{\s*"type"\s*:\s*"Topology"',
    "Esri JSON": rb'(?s)\s*\{(?:(?!"features"|"type"\s*:\s*"Feature).)*"geometryType"\s*:\s*"esri',
    "GeoJSON sequence": rb'\x1e?\s*\{\s*"type"\s*:\s*"Feature"',
    OSM_PBF: rb"(?s)\0\0\0.\n\tOSMHeader",
}
_BINARY_SIGNS = {
    "Parquet": rb"PAR1\x15",
    "Feather": rb"ARROW1\0|\xff{4}.{4}\x10\0\0\0",
    "ORC": rb"ORC[^ -~]",
    "NumPy": rb"\x93NUMPY",
}
_CHUNK = 2**24
_ZIP = b"PK\x03\x04"
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)
_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY&SY",
    "lzma": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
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
    is_sheet: bool = False  # a workbook's cells, between tabs
    gis: str = ""  # the format, if a GIS library reads it; then no `data` means the file itself
    binary: str = ""  # the format, if Arrow or NumPy reads it
    file: File = File("")  # as the user named it
    names: Callable[[], Collection[str]] = tuple  # of vertices that may be in it

    @property
    def is_text(self) -> bool:
        return not (self.gis or self.binary)

    @property
    def is_json(self) -> bool:
        return self.ending == ".geojson" or bool(re.match(rb'\s*(\{\s*"|\[\s*[\[{])', self.data))

    @property
    def ending(self) -> str:
        return ending_of(self.name)

    @property
    def xml(self) -> bytes:
        """The text without its declaration, which may name the encoding that it had on disk."""
        return re.sub(rb"\A(\s*)<\?xml[^>]*>", rb"\1", self.data, count=1)

    def json(self) -> Any:
        try:
            return json.loads(self.data)
        except json.JSONDecodeError as error:
            raise self.error(f"the JSON is faulty or cut off: {error.msg}", error.lineno) from error
        except (RecursionError, ValueError) as error:
            raise self.error(f"the JSON cannot be read: {error}") from error

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    @property
    def last_line(self) -> int:
        return self.line_at(len(self.data.rstrip()))

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(self._located(message, line))

    def warn(self, message: str, line: int | None = None) -> None:
        warn(self._located(message, line))

    def _located(self, message: str, line: int | None) -> str:
        return f"{self.name}{f', line {line}' if line else ''}: {self.file.advised(message)}"


def ending_of(path: FilePath) -> str:
    """Return the ending that names the format: ".csv" for "Links.CSV.gz"."""
    return Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", os.fspath(path).lower())).suffix


def shown(text: str | bytes) -> str:
    """Quote part of a file for a message."""
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    return repr(text if len(text) <= 60 else text[:57] + "...")


def load(file: File, names: Callable[[], Collection[str]] = tuple) -> Content:
    """Read a file or a pipe. Compression is known by the first bytes, not by the name.

    Of several sheets or layers, the one that suits the file's role is read, unless it names some.
    `names` returns some that should be in the file, which tell its encoding better than statistics.
    """
    name = os.fspath(file)
    content, path = Content(name, b"", file=file, names=names), os.path.expanduser(name)
    try:
        if os.path.isdir(path):
            return content._replace(gis=_folder_format(content, path))
        with open(path, "rb") as stream:
            if os.path.isfile(path) and (gis := _gis_format(content, stream)):
                return content._replace(gis=gis)
            _require_memory(name, os.fstat(stream.fileno()).st_size)
            data = stream.read() if os.path.isfile(path) else _drain(name, stream, float("inf"))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from error
    content = content._replace(data=_decompressed(name, data))
    content = _unzipped(content) if content.data.startswith(_ZIP) else content
    if gis := _gis_format(content, io.BytesIO(content.data)):
        return content._replace(gis=gis)
    binary = content.binary or _binary_format(content.data)
    if not binary and content.data.startswith((_ZIP, workbooks.OLD_EXCEL)):
        try:
            text = workbooks.sheet_text(content.data, file.layers, partial(_is_header, file.role))
        except InputError as error:
            raise content.error(str(error)) from error
        return content._replace(data=text.encode(), is_sheet=True)
    if file.layers:
        raise content.error("layer= (--layer) names a sheet or a layer, and this file has none")
    if binary:
        return content._replace(binary=binary)
    if other := unsupported_format(content.data, content.ending):
        raise content.error(refusal(other))
    data = _as_utf8(content, file.encoding)
    # Lines are counted only where their number could matter.
    if not memory.fits(MEMORY_PER_LINE * len(data) // 4):
        _require_memory(content.name, len(data), data.count(b"\n"))
    return content._replace(data=data)


def _gis_format(content: Content, stream: io.BufferedIOBase) -> str:
    head = stream.read(2000)
    gis = next((kind for kind, sign in _GIS_SIGNS.items() if re.match(sign, head)), "")
    if head.startswith(_ZIP):
        with suppress(*_ZIP_FAULTS), zipfile.ZipFile(stream) as archive:
            files = zipped_files(archive, content.name, stream.seek(0, os.SEEK_END))
            # A lone .tab file is text between tabs; MapInfo's come with others.
            is_text = len(files) == 1 and ending_of(files[0]) == ".tab"
            gis = "zipped GIS layer" * (any(map(GIS_MEMBER.match, files)) and not is_text)
    stream.seek(0)
    return gis


def _folder_format(content: Content, path: str) -> str:
    files = os.listdir(path)
    if any(ending_of(name) in (".gdbtable", ".shp") for name in files):
        return "folder of GIS layers"
    is_feed = "stop_times.txt" in files
    raise content.error(refusal(GTFS) if is_feed else "this is a directory; name a file in it")


def _binary_format(data: bytes) -> str:
    if data[:4] == data[-4:] == b"PAR1":
        return "Parquet"
    if data[:3] == data[-4:-1] == b"ORC":
        return "ORC"
    signs = _BINARY_SIGNS.items()
    return next((x for x, sign in signs if re.match(sign, data, re.S) and b"\0" in data[:999]), "")


def _is_header(role: str | None, cells: list[str]) -> bool:
    """Whether a sheet with this row is the one for a file's `role`."""
    has_ends = named_ends([x for x in cells if len(x) > 1 or x in "uv"]) is not None
    if role == "coords":
        return bool(named_axes(cells)[0]) and not has_ends
    if role == "terminals":
        return is_usual_header(cells) and not has_ends
    # A sheet with lengths is likely to be the graph itself.
    return has_ends and not (role in ("pairs", "existing") and usual_weight(cells))


def _require_memory(name: str, size: int, lines: int = 0) -> None:
    need = max(MEMORY_PER_BYTE * size, MEMORY_PER_LINE * lines)
    memory.require(need, f"reading {name}")


def _require_expansion(name: str, size: int, limit: float) -> None:
    if size > limit:
        raise InputError(
            f"{name} expands to more than {MAX_EXPANSION} times its size; "
            "if that is as it should be, decompress it first"
        )
    _require_memory(name, size)


def _drain(name: str, stream: io.BufferedIOBase, limit: float) -> bytes:
    whole = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        whole.write(chunk)
        _require_expansion(name, whole.tell(), limit)
    return whole.getvalue()


def _decompressed(name: str, data: bytes) -> bytes:
    kind = next((kind for kind, mark in _COMPRESSIONS.items() if re.match(mark, data)), None)
    if kind is None:
        return data
    library = None if kind == "zstd" else import_module(kind)
    source = io.BytesIO(data)
    try:
        with library.open(source) if library else pa.CompressedInputStream(source, kind) as stream:
            return _drain(name, stream, max(ALWAYS_EXPANDED, MAX_EXPANSION * len(data)))
    except (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise InputError(f"{name}: the compressed file is cut off or damaged ({error})") from error


def _unzipped(content: Content) -> Content:
    """Return an archive's one file. A workbook stays as it is, and so do NumPy's arrays."""
    try:
        with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
            files = zipped_files(archive, content.name, len(content.data))
            if workbooks.is_workbook(archive):
                workbooks.require_room(archive, content.name)
                return content
            if len(files) > 1 and all(name.endswith(".npy") for name in files):
                return content._replace(binary="NumPy")
            if len(files) > 1 and any(name.endswith("stop_times.txt") for name in files):
                raise content.error(refusal(GTFS))
            if len(files) != 1:
                raise content.error(f"the zip archive holds {files[:10]}; unpack the one to read")
            name, data = f"{content.name}/{files[0]}", archive.read(files[0])
    except _ZIP_FAULTS as error:
        raise content.error(f"the workbook or zip archive is damaged ({error})") from error
    if data.startswith(_ZIP):
        raise content.error(f"the zip archive holds another, {files[0]}; unpack it")
    return content._replace(name=name, data=data)


def zipped_files(archive: zipfile.ZipFile, name: str, size: int) -> list[str]:
    """Return the names in an archive of `size` bytes, unless it would unpack to too much."""
    unpacked = sum(member.file_size for member in archive.infolist())
    _require_expansion(name, unpacked, max(ALWAYS_EXPANDED, MAX_EXPANSION * size))
    return [x for x in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", x)]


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
    # Two-byte encodings pass for UTF-8 here and there, but never in most of a text.
    if len(salvaged.encode()) - len(salvaged) > 2 * (len(content.data) - len(salvaged.encode())):
        raise content.error("the file is UTF-8 but for a stray byte here", line)
    if (guess := guess_code_page(content.data, content.names())) is None:
        raise content.error(
            "this is not UTF-8; name its encoding with encoding= (--encoding)", line
        )
    text = _decode(content, guess)
    content.warn(
        f"this is not UTF-8, and is read as {guess}, which gives "
        f"{shown(first_foreign_word(text))}; if that is wrong, name the encoding with "
        "encoding= (--encoding)",
        line,
    )
    return text
