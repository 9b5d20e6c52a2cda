"""Guess the encoding of text that is not Unicode."""

import re
from collections.abc import Collection
from contextlib import suppress

WESTERN = "Windows-1252"
# Those that spreadsheets and GIS programs save in. Rarer ones would win short texts by chance.
CODE_PAGES = (
    WESTERN, "Windows-1250", "Windows-1251", "Windows-1253", "Windows-1254", "Windows-1255",
    "Windows-1256", "Windows-1257", "cp874", "GB18030", "Big5", "CP932", "EUC-JP", "CP949",
    "KOI8-R", "cp866", "cp850", "MacRoman",
)  # fmt: skip

_SAMPLE_LINES = 500
# Latin code pages share most letters, so another must be this much likelier than the commonest.
_MARGIN = 0.01
_WORD = re.compile(r"[^\s,;|\"]+")


def guess_code_page(data: bytes, expected: Collection[str] = ()) -> str | None:
    """Return the likeliest encoding, or None. One that spells `expected` names beats any other."""
    import chardet

    lines = re.finditer(rb"(?m)^[^\n\x80-\xff]*+[\x80-\xff].*", data)
    sample = b"\n".join(line[0] for line, _ in zip(lines, range(_SAMPLE_LINES), strict=False))
    readings = {}
    for name in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[name] = sample.decode(name)
    known = {word for name in expected if not name.isascii() for word in _WORD.findall(name)}
    hits = {
        name: sum(not word.isascii() and word in known for word in _WORD.findall(text))
        for name, text in readings.items()
    }
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    if not readings:
        return None
    # An older chardet, which `requests` may need, is mostly wrong on texts as short as names.
    is_recent = tuple(map(int, re.findall(r"\d+", chardet.__version__)[:2])) >= (7, 4)
    found = []
    if is_recent:
        found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=readings)
    odds = {str(x["encoding"]).lower(): x["confidence"] for x in found}
    best = max(readings, key=lambda name: odds.get(name.lower(), 0))
    if WESTERN in readings and _is_latin(readings[WESTERN]):
        in_words = re.findall(r"[^\0-\x7f](?=[a-z])|(?<=[a-z])[^\0-\x7f’“”–]", readings[WESTERN])
        needed = (odds.get(WESTERN.lower(), 0) + _MARGIN) * all(map(str.isalpha, in_words))
        return best if odds.get(best.lower(), 0) > needed else WESTERN
    return best if odds.get(best.lower()) else None


def first_foreign_word(text: str) -> str:
    """Return a word by which a reader can tell whether the guess was right."""
    return next((word[0] for word in _WORD.finditer(text) if not word[0].isascii()), "")


def _is_latin(text: str) -> bool:
    """Whether accents are scattered among plain letters, as in Western languages."""
    words = "".join(word for word in _WORD.findall(text) if not word.isascii())
    return 2 * sum(map(str.isascii, words)) >= len(words)
