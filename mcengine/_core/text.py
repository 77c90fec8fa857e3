"""Reading text from a path or an open file, and the wording that errors about it share."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import Any

MAX_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_MARKUP = {
    "an HTML page": r"<(!doctype html|html|head|body|table)",
    "XML": r"<(\?xml|!doctype|\w+:\w+ )",
    "JSON": r"\{\s*\"|\[\s*([\[{\"]|-?[\d.]+\s*,)",
    "an RTF document": r"\{\\rtf",
}


def option(name: str, value: str | int) -> str:
    """Name the flag and the keyword that settle a doubt."""
    return f"--{name.replace('_', '-')} {value} ({name}= in Python)"


def names_an_option(message: str) -> bool:
    """Say whether a message holds advice that was written by `option`."""
    return "= in Python)" in message


def plural(noun: str, count: float) -> str:
    """Return a noun as it stands after a count."""
    return noun if count == 1 else f"{noun}s"


def check_size(size: int, limit: int = MAX_BYTES) -> None:
    """Refuse what is too large to read."""
    if size > limit:
        raise ValueError(
            f"it is past the limit of {limit // 10**6} MB; load it yourself and pass the values"
        )


def read_bytes(source: Any) -> bytes:
    """Read a path, an open file, or "-" for standard input."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, (str, os.PathLike)):
        with Path(source).expanduser().open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size)
            return read_bytes(file)
    if not hasattr(source, "read"):
        raise ValueError("the source must be a path or an open file")
    data = source.read(MAX_BYTES + 1)
    check_size(len(data))
    return codecs.BOM_UTF8 + data.encode() if isinstance(data, str) else bytes(data)


def _guess_encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4000]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > head[1 - start :: 2].count(0):
            return name
    if b"\0" in head:
        raise ValueError("it has NUL bytes: it is damaged, or a binary file; save it as CSV")
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        # Western text has its accents one or two at a time, which is too little for a detector.
        if re.search(rb"[\x80-\xff]{3}", data):
            from charset_normalizer import from_bytes

            words = b"\n".join(line for line in data[:100_000].splitlines() if not line.isascii())
            if best := from_bytes(words).best():
                return best.encoding
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    return "utf-8"


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Return the text in UTF-8, with every kind of line end as a newline."""
    encoding = encoding or _guess_encoding(data)
    try:
        if encoding != "utf-8" or not data.isascii():
            data = data.decode(encoding).replace("\ufeff", "").replace("\u200b", "").encode()
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"{error}; give {option('encoding', 'NAME')}") from None
    if b"\0" in data:
        raise ValueError(f"it is not text; if it is, give {option('encoding', 'NAME')}")
    for what, start in _MARKUP.items():
        if re.match(start.encode(), data[:200].lstrip(), re.IGNORECASE):
            raise ValueError(f"it is {what}, not columns of numbers; save the data as CSV")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    for control in (b"\x0c", b"\x1a", b"\x1e", b"\x1f"):
        data = data.replace(control, b"") if control in data else data
    return data
