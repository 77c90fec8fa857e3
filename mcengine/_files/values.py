"""The numbers in a series' cells: their decimal mark, flags and codes for a missing value."""

import re
import shlex
from collections.abc import Iterable

import numpy as np

from .._core.layout import Array
from .._core.text import option
from .._series.fills import surely_coded
from .._series.text.cells import Cells
from .._series.text.numbers import NUMBER_PATTERNS, as_floats, count_marks, is_missing, is_number

#: Numbers that are often codes, but often enough values too.
_LIKELY_CODE = re.compile(r"-1|-9[9.]*|99[9.]*|-(888+|777+|666+|3276[78])|32767|65535")
#: A code that a file states: "Missing value: -9.99", or -9.99 alone on a line.
_DECLARED = re.compile(
    r"(?im)^(-9+(?:\.9*0*)?)$|missing[a-z ]{0,25}[:= ] ?(-9+(?:\.9*0*)?)(?![\d.]*\d)"
)


def choose_decimal(cells: Cells, others: Iterable[Cells], notes: list[str]) -> str:
    """Tell the decimal mark from a column, or failing that from the file's other numbers."""
    point, comma, doubtful, among_whole = count_marks([cells])
    if doubtful and not (point or comma):
        point, comma, _, _ = count_marks(others)
        # 1.234 is taken as written, unless it stands among whole numbers.
        if bool(point) == bool(comma) and ("," in doubtful or among_whole):
            raise ValueError(
                f"{doubtful!r} may have a decimal mark or a thousands separator; say which mark "
                f"the decimals have with {option('decimal', 'point|comma')}"
            )
        if not (point or comma) and cells.grid.delimiter == ";":
            notes.append(
                f"{doubtful!r} was read with a decimal point. If it has a thousands separator, "
                f"give {option('decimal', 'comma')}."
            )
    return "comma" if comma > point else "point"


def read_numbers(
    cells: Cells, decimal: str, codes: set[str] | None, margins: str, notes: list[str]
) -> Array:
    """Return the cells' values, with NaN for a missing one. Any other cell is an error.

    ``margins`` is the text around the cells, which may declare a code.
    """
    values = as_floats(cells, decimal)
    missing = cells.map(is_missing)
    if codes:
        missing |= np.isin(cells.raw, [code.encode() for code in codes])
        missing |= np.isin(values, as_floats(Cells.of(list(codes))))
    coded = surely_coded(np.where(missing, np.nan, values))
    for declared in _DECLARED.findall(margins):
        coded |= values == float("".join(declared))
    # Codes that are given replace those that were found, so advice must repeat these.
    known_codes = sorted(codes or {f"{code:.10g}" for code in np.unique(values[coded])})
    if (bad := ~(missing | np.isfinite(values))).any():
        i = bad.argmax()
        if is_number(cells.text(i)) and not NUMBER_PATTERNS[decimal].fullmatch(cells.text(i)):
            raise cells.fault(i, f"is not a finite number with a decimal {decimal}")
        words = sorted({cell for cell, _ in cells[bad].groups})
        if len(words) > 5 or not all(re.fullmatch(r"[^\d,]{1,20}|#[^,]+", word) for word in words):
            raise cells.fault(i, "is not a finite number")
        advice = _codes_option([*words, *known_codes])
        raise cells.fault(i, f"is not a finite number; if it marks a missing value, give {advice}")
    values[missing] = np.nan
    for part, what in (
        ("flag", "have a flag, and were kept"),
        ("bracket", "were read as negative"),
    ):
        matches = ((NUMBER_PATTERNS[decimal].fullmatch(cell), at) for cell, at in cells.groups)
        if marked := [at for match, at in matches if match and match[part]]:
            i = marked[0][0]
            count = sum(map(len, marked))
            example = f"{cells.text(i)!r} (line {cells.line(i)}; {count:,} in all)"
            notes.append(f"Values such as {example} {what}.")
    if codes is None and coded.any():
        notes.append(f"The value {values[coded][0]:g} was taken as a code for a missing one.")
        values[coded] = np.nan
    notes += _likely_codes(values[~np.isnan(values)], known_codes)
    return values


def _codes_option(codes: list[str]) -> str:
    return option("missing_codes", shlex.quote(",".join(codes)))


def _likely_codes(values: Array, known_codes: list[str]) -> list[str]:
    """Point out an extreme such as -1 or 999 that is the only negative, or lies far out."""
    if not len(values):
        return []
    notes = []
    for code in (values.min(), values.max()):
        if not _LIKELY_CODE.fullmatch(f"{code:.10g}"):
            continue
        rest = values[values != code]
        if not len(rest) or np.ptp(rest) == 0:
            continue
        only_negative = code < 0 <= rest.min()
        far_out = not rest.min() - np.ptp(rest) <= code <= rest.max() + np.ptp(rest)
        if only_negative or far_out:
            notes.append(
                f"The value {code:g} ({len(values) - len(rest):,} of them) stands apart from "
                f"the rest, and was kept. If it marks a missing value, give "
                f"{_codes_option([f'{code:g}', *known_codes])}."
            )
    return notes
