"""One sheet of text cells, written as plain text, CSV, Markdown or LaTeX."""

import csv
import html
import io
import re
from typing import Any

from .._core.files import PathLike, check_writable, write_atomically
from .latex import write_latex
from .report import printable
from .sheet import Sheet

FORMATS = ("text", "csv", "markdown", "latex")
#: The formats that go into a paper, and so have words and symbols in place of code names.
FOR_PAPER = ("markdown", "latex")


class Tabular:
    """Whatever can be laid out as a sheet, in each of the formats."""

    def _sheet(self, form: str, /, **options: Any) -> Sheet:
        raise NotImplementedError

    def to_latex(
        self,
        path: PathLike | None = None,
        *,
        caption: str | None = None,
        label: str | None = None,
        **options: Any,
    ) -> str:
        """Return a LaTeX table that fits the page of ``article``, and write it to ``path``.

        It needs the packages booktabs and, if it is too tall for a page, longtable. The class's
        help lists the ``options``. A ``caption``, in LaTeX, or a ``label`` replaces the one made.
        """
        return _written(write_latex(self._sheet("latex", **options), caption, label), path)

    def to_markdown(self, path: PathLike | None = None, **options: Any) -> str:
        """Return a Markdown table under its caption, and write it to ``path`` if that is given."""
        return _written(self._render("markdown", **options), path)

    def to_csv(self, path: PathLike | None = None, **options: Any) -> str:
        """Return one line for each cell as CSV, and write it to ``path`` if that is given."""
        return _written(self._render("csv", **options), path)

    def _render(self, form: str, /, **options: Any) -> str:
        return render(self._sheet(form, **options), form)


def write_as(source: Tabular, form: str, /, **options: Any) -> str:
    """Write a table, a study or a comparison in one of ``FORMATS``."""
    return source._render(form, **options)


def _written(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_atomically(check_writable(path), [text.encode()])
    return text


def render(sheet: Sheet, form: str) -> str:
    """Write a sheet in one of ``FORMATS``."""
    return {"text": _text, "csv": _csv, "markdown": _markdown, "latex": write_latex}[form](sheet)


def render_html(sheet: Sheet) -> str:
    """Write a sheet for a notebook."""
    rows = [("th", sheet.flat_header()), *(("td", row) for row in sheet.without_repeats())]
    cells = ("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) for tag, row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f"<table><caption>{html.escape(sheet.caption)}</caption>{body}</table>"


def _text(sheet: Sheet) -> str:
    rows = [list(map(printable, row)) for row in (sheet.header[-1], *sheet.without_repeats())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    upper_headers = [sheet.spans(depth) for depth in range(len(sheet.header) - 1)]

    def room(start: int, stop: int) -> int:
        """Return the width of some columns, with the two spaces between each pair."""
        return sum(widths[start:stop]) + 2 * (stop - start - 1)

    # Widen the last column under each heading that does not fit.
    for spans in reversed(upper_headers):
        for text, start, stop in spans:
            widths[stop - 1] += max(len(text) - room(start, stop), 0)

    lines = []
    for spans in upper_headers:
        cells = [" " * width for width in widths[: sheet.stubs]]
        cells += [printable(text).ljust(room(start, stop)) for text, start, stop in spans]
        lines.append("  ".join(cells))
    for row in rows:
        cells = [
            cell.ljust(widths[j]) if j < sheet.stubs else cell.rjust(widths[j])
            for j, cell in enumerate(row)
        ]
        lines.append("  ".join(cells))
    lines.insert(len(sheet.header), "-" * room(0, len(widths)))
    top = [printable(line) for line in (sheet.title, *sheet.about) if line]
    return "\n".join(line.rstrip() for line in [*top, "", *lines]) + "\n"


def _csv(sheet: Sheet) -> str:
    return "".join(_csv_line(row) for row in (sheet.flat_header(), *sheet.body))


def _csv_line(row: list[str]) -> str:
    # The writer quotes a line break in a cell only if it is part of its own line ending.
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_never_a_formula, row))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _never_a_formula(cell: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    is_number = re.fullmatch(r"[-+]?([\d.]+(e[-+]?\d+)?|inf)", cell)
    if cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not is_number:
        return f"'{cell}"
    return cell


def _markdown(sheet: Sheet) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*_|<>\[\]$&~#]", r"\\\g<0>", printable(text))

    header = sheet.flat_header()
    rule = [":--"] * sheet.stubs + ["--:"] * (len(header) - sheet.stubs)
    rows = [list(map(escape, row)) for row in (header, *sheet.without_repeats())]
    lines = [f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:])]
    return "\n".join([escape(sheet.caption), "", *lines]) + "\n"
