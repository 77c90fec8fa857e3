"""From a file's bytes to its text, or to the cells of a workbook."""

import codecs
import io
import os
import re
import sys
import warnings
import zipfile
from pathlib import Path
from typing import Any

from .._core import checks

MAX_BYTES = 100_000_000
_MAX_CELLS = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x89HDF": "an HDF5 file, not a series",
    b"PAR1": "a Parquet file; save it as CSV",
    b"%PDF": "a PDF file, not a series",
}


def option(name: str, value: str) -> str:
    """Name the flag and the keyword that settle a doubt."""
    return f"--{name.replace('_', '-')} {value} ({name}= in Python)"


def _check_size(size: int, limit: int = MAX_BYTES) -> None:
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
            _check_size(os.fstat(file.fileno()).st_size)
            return read_bytes(file)
    if not hasattr(source, "read"):
        raise ValueError("the source must be a path or an open file")
    data = source.read(MAX_BYTES + 1)
    _check_size(len(data))
    return codecs.BOM_UTF8 + data.encode() if isinstance(data, str) else bytes(data)


def is_workbook(data: bytes) -> bool:
    """Say whether the bytes are a zip archive, as xlsx is."""
    return data.startswith(b"PK\x03\x04")


def _guess_encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4000]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > head[1 - start :: 2].count(0):
            return name
    try:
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


def decode(data: bytes, encoding: str | None) -> str:
    """Return the text, with every kind of line end as a newline."""
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise ValueError(f"it is {what}")
    encoding = encoding or _guess_encoding(data)
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"{error}; give {option('encoding', 'NAME')}") from None
    if "\0" in text:
        raise ValueError(f"it is not text; if it is, give {option('encoding', 'NAME')}")
    if re.match(r"\s*(<!doctype|<html|<\?xml|\{\s*\")", text[:200], re.IGNORECASE):
        raise ValueError("it holds HTML, XML or JSON, not columns of numbers")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # spelt so that its point cannot be a thousands separator
        return f"{value:.0f}" if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")


def _sheets(data: bytes) -> dict[str, list[list[str]]]:
    openpyxl = checks.optional_module("openpyxl", "xlsx", "Reading a workbook")
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are dropped
        for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
            page.reset_dimensions()  # some programs state them wrongly
            sheets[page.title] = []
            for row in page.iter_rows(values_only=True):
                cells = checks.whole("the number of cells", cells + len(row) + 1, 0, _MAX_CELLS)
                sheets[page.title].append(list(map(_cell_text, row)))
    return sheets


def workbook_rows(data: bytes, sheet: str | None) -> list[list[str]]:
    """Return the cells of the named sheet, or of the only one that holds a series."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), 4 * MAX_BYTES)
        sheets = _sheets(data)
    except (ImportError, ValueError):
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise ValueError(f"it is not a whole xlsx workbook ({error})") from None
    if sheet is not None:
        name = {name.casefold(): name for name in sheets}.get(str(sheet).casefold(), str(sheet))
        checks.known_names("sheet", [name], sheets)
        return sheets[name]
    number = re.compile(r"-?[\d.]+(e[-+]\d+)?")
    full = [
        name
        for name, rows in sheets.items()
        if sum(any(map(number.fullmatch, row)) for row in rows) >= 10
    ]
    if len(full) > 1:
        raise ValueError(
            f"several sheets hold data ({', '.join(full)}); choose with {option('sheet', 'NAME')}"
        )
    return sheets[full[0]] if full else max(sheets.values(), key=len, default=[])
