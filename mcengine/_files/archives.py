"""Unpacking compressed files and zip archives."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from .._core import checks
from .._core.text import MAX_BYTES, check_size, option

_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY", "lzma": rb"\xfd7zXZ"}
#: Members of an archive that only accompany its data.
_PACKAGING = re.compile(
    r"/$|__MACOSX|(^|/)\.|readme|licen[cs]e|meta_?data|\.(pdf|html?|xml|json|md)$", re.IGNORECASE
)


@contextmanager
def opened_as(what: str) -> Iterator[None]:
    """Turn the many ways in which a library fails on a damaged file into one plain error."""
    try:
        yield
    except ImportError, MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"it is not a whole {what}, or is of a kind that cannot be read ({str(error)[:200]})"
        ) from None


def choose_part(parts: Sequence[str], likely: Sequence[str], wanted: str | None, kind: str) -> str:
    """Return the named sheet or member of an archive, or else the only likely one."""
    if wanted is not None:
        name = {part.casefold(): part for part in parts}.get(str(wanted).casefold(), str(wanted))
        checks.known_names(kind, [name], parts)
        return name
    if len(likely) > 1:
        raise ValueError(
            f"several {kind}s hold data ({', '.join(likely[:30])}); choose with "
            f"{option('sheet', 'NAME')}"
        )
    if not likely:
        raise ValueError(f"it has no {kind} with data")
    return likely[0]


def unpack(data: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    """Return what a compressed file or a zip archive holds, and ``sheet`` unless it chose that."""
    for module, mark in _COMPRESSED.items():
        if re.match(mark, data):
            with opened_as("compressed file"), import_module(module).open(io.BytesIO(data)) as file:
                data = file.read(MAX_BYTES + 1)
    check_size(len(data))
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return data, sheet
    with opened_as("xlsx workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if {"[Content_Types].xml", "mimetype"} & set(names):  # a document, and not an archive
        return data, sheet
    likely = [name for name in names if not _PACKAGING.search(name)] or names
    # ``sheet`` names a file, unless the archive's one file is a workbook with sheets of its own.
    one_workbook = len(likely) == 1 and sheet not in names and likely[0].endswith(".xlsx")
    name = choose_part(names, likely, None if one_workbook else sheet, "file")
    with opened_as("zip archive"), archive.open(name) as file:
        data = file.read(MAX_BYTES + 1)
    check_size(len(data))
    return data, sheet if one_workbook else None
