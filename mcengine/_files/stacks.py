"""Rows that belong to different series: of several names, or of several frequencies."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from .._core.layout import Array
from .._core.text import option
from .._series.order import arrange
from .._series.text.cells import distinct, positions, spread
from .._series.text.dates import FREQUENCIES
from .._series.text.kinds import ENTITY_NAME
from .._series.text.roles import Roles
from .columns import name_columns
from .dated_table import DatedTable
from .table import FileTable

#: A code and then a year, perhaps with its month: 0040021951 or US004195107.
_CODE_AND_TIME = re.compile(r"(\w{2,}?)((?:1[6-9]|20)\d\d(?:0[1-9]|1[0-2])?)")


def _joined(*numberings: Array) -> Array:
    """Number the distinct combinations of several numberings, as they appear."""
    joined = np.zeros(len(numberings[0]), np.int32)
    for each in numberings:
        joined = distinct(joined.astype(np.int64) * (int(each.max()) + 1) + each)[1]
    return joined


def _identifying_columns(dated: DatedTable, keys: list[int]) -> list[int]:
    """Add to ``keys`` the columns that best tell repeated times apart, until none repeat."""
    table = dated.table
    times = dated.times
    count = len(table.rows)
    if times is not None and not arrange(times).repeats:
        return keys
    candidates = [j for j in name_columns(table) if j not in dated.choice.columns]
    if times is None:  # only a column's name can show that it holds the names of series
        for j in candidates:
            named_so = j not in keys and ENTITY_NAME.fullmatch(table.names[j])
            if named_so and 1 < len(distinct(table.column(j).raw)[0]) < count / 10:
                return [*keys, j]
        return keys

    ids = {j: distinct(table.column(j).raw)[1] for j in {*candidates, *keys}}
    candidates = [j for j in candidates if ids[j].max() < count / 2]
    moments = [distinct(each)[1] for each in (times.ticks, times.frequencies) if each is not None]
    row_ids = _joined(*moments, *(ids[j] for j in keys))
    while candidates and row_ids.max() + 1 < count:
        # Take the column that parts the most rows, and of two such the one with fewer names.
        gains = {j: _joined(row_ids, ids[j]).max() - row_ids.max() for j in candidates}
        best = min(candidates, key=lambda j: (-gains[j], ids[j].max(), j))
        # A column of remarks may part a few repeated rows by chance.
        if gains[best] < (1 if ENTITY_NAME.fullmatch(table.names[best]) else count / 10):
            break
        keys = [*keys, best]
        row_ids = _joined(row_ids, ids[best])
    return keys


def by_name(dated: DatedTable) -> dict[str, DatedTable]:
    """Split a long file into the series that were asked for. Any other is one part, unnamed."""
    if chosen := dated.choice.rows:
        if not (kept := np.logical_and.reduce(list(chosen.values()))).any():
            raise ValueError("no row has all of those names")
        dated = dated.part(np.flatnonzero(kept))
    columns = [dated.table.column(j) for j in sorted(_identifying_columns(dated, list(chosen)))]
    if not columns:
        return {"": dated}
    groups = positions(_joined(*(distinct(cells.raw)[1] for cells in columns)))
    return {", ".join(cells.text(at[0]) for cells in columns): dated.part(at) for at in groups}


def one_frequency(dated: DatedTable) -> DatedTable:
    """Keep the finest of several frequencies, or the one that was chosen."""
    wanted = dated.choice.frequency
    frequencies = dated.times and dated.times.frequencies
    counts = np.array([np.count_nonzero(frequencies == f) for f in range(len(FREQUENCIES))])
    held = np.flatnonzero(counts)
    if wanted is not None and wanted not in held:
        raise ValueError(f"it has no column named {FREQUENCIES[wanted]!r}, nor rows so dated")
    if len(held) < 2:
        return dated
    wanted = int(held[-1]) if wanted is None else wanted
    if dated.choice.frequency is None and counts[wanted] < max(counts.max() / 4, 2):
        line = dated.table.column(0).line(np.argmax(frequencies == wanted))
        raise ValueError(f"line {line} is not dated as the others are; mend it")
    listed = ", ".join(f"{counts[each]:,} {FREQUENCIES[each]}" for each in held)
    note = (
        f"The file has rows of several frequencies ({listed}), and the {FREQUENCIES[wanted]} ones "
        f"were read. Choose others as in {option('column', FREQUENCIES[held[held != wanted][0]])}."
    )
    return replace(dated.part(np.flatnonzero(frequencies == wanted)), notes=(*dated.notes, note))


def without_copies(dated: DatedTable) -> DatedTable:
    """Drop the few rows that repeat an earlier one in every cell, if no other time repeats."""
    if dated.times is None:
        return dated
    found = arrange(dated.times)
    if not found.fault or not 0 < found.repeats <= max(len(dated.table.rows) / 10, 1):
        return dated
    firsts, ids = distinct(dated.times.ticks)
    copies = np.setdiff1d(np.arange(len(ids)), firsts)
    columns = np.arange(len(dated.table.kinds))
    cells = dated.table.part(copies).across(columns)
    if cells.texts() != dated.table.part(firsts[ids[copies]]).across(columns).texts():
        return dated
    note = (
        f"Rows that repeat an earlier one exactly were dropped ({len(copies):,}), the first on "
        f"line {cells.line(0)}."
    )
    return replace(dated.part(firsts), notes=(*dated.notes, note))


def check_joined_codes(table: FileTable, roles: Roles) -> None:
    """Refuse a first column that joins a series' code to its year, if it has several codes."""
    if table.turned is not None or not set(roles) <= {"number", "text"}:
        return
    if not all(map(_CODE_AND_TIME.fullmatch, spread(table.column(0)).texts())):
        return
    matches = [m for m in map(_CODE_AND_TIME.fullmatch, table.column(0).texts()) if m]
    codes = [code for code, _ in groupby(match[1] for match in matches)]
    in_long_runs = len(codes) == len(set(codes)) and len(codes) <= len(matches) / 3
    if len(codes) > 1 and in_long_runs:
        raise ValueError(
            f"it has {len(codes):,} series, stacked, with a code and a year joined in its first "
            f"column ({codes[0]}, {codes[1]} and so on); keep the lines of one of them"
        )
