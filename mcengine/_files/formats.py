"""Files that are not text. A library reads each into cells, or the format is named."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .._core import checks
from .._core.text import MAX_BYTES, as_utf8, check_size, read_bytes
from .._series.text.cells import CellGrid
from .._series.text.kinds import ENTITY_NAME, TIME_NAME, are_years
from .._series.text.numbers import is_number
from .archives import choose_part, opened_as, unpack
from .delimiters import cut
from .netcdf import MAX_CELLS, NETCDF, netcdf_frame

#: Formats that are not read, by their first bytes.
_NAMED = {
    "an old Excel workbook (xls), or one with a password": rb"\xd0\xcf\x11\xe0",
    "an OpenDocument file": rb"PK\x03\x04.{26}mimetype",
    "a PDF file": rb"%PDF",
    "an SPSS file": rb"\$FL[23]@",
    "a SAS file": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "an R data file": rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an EViews workfile": rb"New MicroTSP Workfile|EViews File V",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Arrow or Feather file": rb"ARROW1|FEA1",
    "an SQLite database": rb"SQLite format 3",
    "a GRIB file": rb"GRIB...[\x01\x02]",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "a tar, 7z, RAR or zstd archive": rb".{257}ustar[\0 ]|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    "an archive inside an archive": rb"\x1f\x8b",
}


def _cell_text(value: Any) -> str:
    if isinstance(value, float):  # spelt so that its point cannot be a thousands separator
        return f"{value:.0f}" if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")


def _length_of_series(rows: list[list[str]]) -> int:
    """Count a sheet's rows that have a number or, if that is more, the numbers along one row."""
    is_figure = re.compile(r"-?[\d.]+(e[-+]\d+)?").fullmatch
    numbers_by_row = [sum(1 for cell in row if is_figure(cell)) for row in rows]
    rows_with_numbers = sum(1 for count in numbers_by_row if count)
    return max([rows_with_numbers, *numbers_by_row])


def _workbook(data: bytes, sheet: str | None) -> CellGrid:
    """Return the cells of the named sheet, or of the only one that holds a series."""
    with opened_as("zip archive"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(re.match(r"xl/workbook.*\.xml", member.filename) for member in members):
        raise ValueError("it is an Office document or an archive, but not xlsx; save it as CSV")
    check_size(sum(member.file_size for member in members), 4 * MAX_BYTES)
    openpyxl = checks.optional_module("openpyxl", "xlsx", "Reading a workbook")
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    with opened_as("xlsx workbook"):
        for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
            page.reset_dimensions()  # some programs state them wrongly
            sheets[page.title] = []
            for row in page.iter_rows(values_only=True):
                cells = checks.whole("the number of cells", cells + len(row) + 1, 0, MAX_CELLS)
                sheets[page.title].append(list(map(_cell_text, row)))
    lengths = {name: _length_of_series(rows) for name, rows in sheets.items()}
    likely = [name for name in sheets if lengths[name] >= 10]
    if not likely:
        likely = sorted(sheets, key=lambda name: (lengths[name], len(sheets[name])))[-1:]
    return CellGrid.of(sheets[choose_part(list(sheets), likely, sheet, "sheet")])


def _frame_cells(frame: Any) -> CellGrid:
    checks.whole("the number of cells", frame.size, 0, MAX_CELLS)
    labelled = any(frame.index.names) or not hasattr(frame.index, "step")
    return cut(frame.to_csv(index=labelled, lineterminator="\n").encode(), ",")


def _parquet(data: bytes) -> Any:
    pandas = checks.optional_module("pandas", "parquet", "Reading a Parquet file")
    checks.optional_module("pyarrow", "parquet", "Reading a Parquet file")
    with opened_as("Parquet file"):
        frame = pandas.read_parquet(io.BytesIO(data))
    unnamed_range = hasattr(frame.index, "step") and frame.index.name is None
    if unnamed_range and are_years(frame.index.to_numpy()) and not _time_names(frame):
        frame["year"] = frame.index  # as the last column, so that the others keep their numbers
    return frame


def _time_names(frame: Any) -> list[Any]:
    """Return the names of a frame's columns of times."""
    types = frame.dtypes.items()
    return [name for name, dtype in types if dtype.kind == "M" or TIME_NAME.fullmatch(str(name))]


def _stata(data: bytes) -> Any:
    """Read the values, and not their labels, except where the labels are the names of series."""
    pandas = checks.optional_module("pandas", "stata", "Reading a Stata file")
    with opened_as("Stata file"):
        frame = pandas.read_stata(io.BytesIO(data), convert_categoricals=False)
    times = _time_names(frame)
    stacked = bool(times) and frame.duplicated(times).any()
    for name in frame.columns.difference(times):
        parts_the_series = stacked and not frame.duplicated([*times, name]).any()
        if ENTITY_NAME.fullmatch(name) or parts_the_series:
            with suppress(ValueError):  # pandas refuses labels that are used twice
                labels = pandas.read_stata(io.BytesIO(data), columns=[name])[name]
                if not any(is_number(str(label)) for label in labels.dropna().unique()):
                    frame[name] = labels
    return frame


#: Formats whose library gives a frame, by their first bytes.
_FRAMES: dict[bytes, Callable[[bytes], Any]] = {
    rb"PAR1\x15": _parquet,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": _stata,
    NETCDF: netcdf_frame,
}


def load(source: Any, sheet: str | None, encoding: str | None) -> tuple[CellGrid | bytes, bool]:
    """Return a file's cells, or its text; and whether its numbers surely have decimal points."""
    data, sheet = unpack(read_bytes(source), sheet)
    for what, start in _NAMED.items():
        if re.match(start, data, re.DOTALL):
            cure = "unpack it first" if "archive" in what else "save the data as CSV"
            raise ValueError(f"it is {what}; {cure}")
    with warnings.catch_warnings(action="ignore"):  # of styles and attributes that are dropped
        if data.startswith(b"PK\x03\x04"):
            return _workbook(data, sheet), False
        if sheet is not None:
            raise ValueError("it is not a workbook, so it has no sheets")
        for start, read in _FRAMES.items():
            if re.match(start, data):
                return _frame_cells(read(data)), True
    return as_utf8(data, encoding), False
