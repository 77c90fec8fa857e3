"""A sheet as a LaTeX table that fits the page of ``article``, at 10, 11 or 12 points.

TeX is not at hand, so widths are bounded from those of Computer Modern. A wide sheet is set
smaller and then cut into panels, long text is wrapped, and a tall sheet becomes a ``longtable``.
"""

import math
import re
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import replace

from .report import printable
from .sheet import Sheet

#: One panel: the letters that align its columns, the lines of its head and those of its body.
type _Tabular = tuple[str, list[str], list[str]]

#: The page, in points of 10-point type. Larger type gets a page that is not as much larger.
_PAGE_WIDTH = 332.0
_PAGE_LINES = 34
#: Each size's command, its scale, and the space to each side of a column.
_SIZES = (("", 1.0, 6), (r"\small", 0.93, 4))
#: A heading that is wider than this, and than its column, is wrapped.
_HEADING = 60.0
_WIDTHS = {
    **dict.fromkeys("0123456789", 5.0),
    **dict.fromkeys("abcdeghknopqsuvxyz", 5.6),
    **dict.fromkeys("fjrt()'!", 4.0),
    **dict.fromkeys("il.,:;", 2.8),
    **dict.fromkeys("mwMW%@", 10.3),
    " ": 3.4,
}

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi "
    "Omega infty le ge pm times"
)
_MATH = zip([*map(chr, range(0x3B1, 0x3CA)), *"ΓΔΘΛΞΠΣΦΨΩ∞≤≥±×"], _GREEK.split(), strict=True)
_ESCAPES = {character: "\\" + character for character in "&%$#_{}"}
_ESCAPES |= {character: f"$\\{name}$" for character, name in _MATH if name != "omicron"}
_ESCAPES |= {chr(0x2080 + i): f"$_{i}$" for i in range(10)}
_ESCAPES |= {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"}
_ESCAPES |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_ESCAPES |= {'"': r"\texttt{\char34}", "`": "{`}", "−": "$-$", "–": "--", "’": "'", "²": "$^2$"}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
_LETTER = re.compile(r"(?<![^\s(])[ndmqHb](?= = | estimated|\$_| / log)|(?<=/ log )n")


def _typesettable(text: str) -> str:
    """Write each character that TeX's own fonts lack as its code, such as (U+4E2D)."""

    def is_known(character: str) -> bool:
        base, *marks = list(unicodedata.normalize("NFD", character))
        accented = base.isascii() and base.isalpha() and "".join(marks) in _ACCENTS
        return character.isascii() or character in _ESCAPES or accented

    composed = unicodedata.normalize("NFC", printable(text))
    return "".join(c if is_known(c) else f"(U+{ord(c):04X})" for c in composed)


def _width(text: str) -> float:
    return sum(_WIDTHS.get(character, 7.9) for character in _typesettable(text))


def _character(character: str) -> str:
    if character.isascii() or character in _ESCAPES:
        return _ESCAPES.get(character, character)
    base, mark = list(unicodedata.normalize("NFD", character))
    return f"\\{_ACCENTS[mark]}{{{base}}}"


def _escape(text: str, room: float = math.inf) -> str:
    """Write text, with symbols as mathematics. A word that is wider than ``room`` may break."""
    words = []
    for word in _typesettable(text).split(" "):
        glue = r"\allowbreak{}" if _width(word) > room else ""
        words.append(glue.join(map(_character, word)))
    text = re.sub(r"(?<![^\s(])-(?=\.?\d)", "$-$", " ".join(words))  # minus signs
    text = _LETTER.sub(r"$\g<0>$", text)
    return re.sub(r"(?<!\\)\$\$", "{}", text)  # join formulas that touch


def _cell(text: str, room: float, heading: bool = False) -> str:
    if heading and text in tuple("ndmqHb"):
        return f"${text}$"
    if _width(text) <= room:
        return _escape(text)
    box = f"[{'b' if heading else 't'}]{{{room / 10:.2f}em}}"
    return rf"\parbox{box}{{\raggedright\strut {_escape(text, room)}\strut}}"


def _column_widths(sheet: Sheet, room: float, gap: float) -> list[float]:
    """Return the columns' widths, with the stubs narrowed until any one value fits beside them."""
    widths = [
        max(min(_width(head), _HEADING), *map(_width, set(cells)))
        for head, *cells in zip(sheet.header[-1], *sheet.body, strict=True)
    ]
    for depth in range(len(sheet.header) - 1):  # no heading is wrapped into a sliver
        for text, start, stop in sheet.spans(depth):
            shortfall = min(_width(text), _HEADING) - sum(widths[start:stop])
            widths[stop - 1] += max(shortfall, 0)
    stubs = widths[: sheet.stubs]
    values = widths[sheet.stubs :]

    one_value = max(values) + gap * (len(stubs) + 1)
    room_for_stubs = max(room - sum(values) - gap * len(widths), room / 3)
    room_for_stubs = min(room_for_stubs, room - one_value)
    # Short labels are wrapped only as a last resort.
    short_labels_fit = sum(min(width, _HEADING) for width in stubs) + one_value <= room
    narrowest = _HEADING if short_labels_fit else 11.0
    cap = max(stubs, default=0.0)
    while sum(min(width, cap) for width in stubs) > room_for_stubs and cap > narrowest:
        cap = max(cap - 1, narrowest)
    return [*(min(width, cap) for width in stubs), *values]


def _panels(sheet: Sheet, widths: list[float], room: float, gap: float) -> Iterator[list[int]]:
    """Share the value columns among panels, keeping whole the widest groups that fit."""
    stubs = list(range(sheet.stubs))

    def fits(columns: list[int]) -> bool:
        return sum(widths[j] + gap for j in (*stubs, *columns)) <= room + 1e-6

    values = list(range(sheet.stubs, len(widths)))
    first_spans = [sheet.spans(depth)[0] for depth in range(len(sheet.header) - 1)]
    sizes = [stop - start for _, start, stop in first_spans]
    for size in (*sizes, 1):
        groups = [values[j : j + size] for j in range(0, len(values), size)]
        if all(map(fits, groups)):
            break
    panel: list[int] = []
    for group in groups:
        if panel and not fits(panel + group):
            yield stubs + panel
            panel = []
        panel += group
    yield stubs + panel


def _panel(sheet: Sheet, widths: list[float], gap: float) -> _Tabular:
    """Write the lines of one panel."""
    head = [r"\toprule"]
    for depth in range(len(sheet.header) - 1):
        cells = [""] * sheet.stubs
        rules = ""
        for text, start, stop in sheet.spans(depth):
            count = stop - start
            room = sum(widths[start:stop]) + gap * (count - 1)
            cells.append(rf"\multicolumn{{{count}}}{{c}}{{{_cell(text, room, heading=True)}}}")
            rules += rf"\cmidrule(lr){{{start + 1}-{stop}}}"
        head += [" & ".join(cells) + r" \\", rules]

    def line(row: list[str], heading: bool = False) -> str:
        cells = (_cell(text, room, heading) for text, room in zip(row, widths, strict=True))
        return " & ".join(cells) + r" \\"

    letters = "l" * sheet.stubs + "r" * (len(widths) - sheet.stubs)
    head += [line(sheet.header[-1], True), r"\midrule"]
    return letters, head, [*map(line, sheet.without_repeats()), r"\bottomrule"]


def _label(sheet: Sheet) -> str:
    """Make a label that differs between slices, and stays the same when the numbers change."""
    words = re.findall(r"[a-z0-9]+", sheet.title.lower())[:3]
    layout = [sheet.about[:1], sheet.header, [row[: sheet.stubs] for row in sheet.body]]
    checksum = zlib.crc32(ascii(layout).encode()) % 65536
    return "tab:" + "-".join([*words, f"{checksum:04x}"])


def _height(rows: list[list[str]], widths: list[float]) -> int:
    """Bound the number of lines that some rows take, once their long cells are wrapped."""
    lines = 0
    for row in rows:
        overrun = max(_width(text) / max(room, 1) for text, room in zip(row, widths, strict=True))
        lines += 1 if overrun <= 1 else math.ceil(1.3 * overrun)
    return lines


def _floating_table(panels: list[_Tabular], setup: str, heading: str) -> str:
    lines = [r"\begin{table}", "% Needs the package booktabs.", setup, heading, r"\centering"]
    for letters, head, body in panels:
        lines += [r"\smallskip", rf"\begin{{tabular}}{{{letters}}}"]
        lines += [*head, *body, r"\end{tabular}\par"]
    return "\n".join([*lines, "\\end{table}\n"])


def _long_table(panels: list[_Tabular], setup: str, heading: str) -> str:
    lines = [r"\begingroup", "% Needs the packages booktabs and longtable.", setup]
    lines.append(r"\setlength{\LTcapwidth}{\linewidth}")
    continued = r"\caption[]{Continued.}"
    for i, (letters, head, body) in enumerate(panels):
        if i > 0:  # the panels share one number
            lines.append(r"\addtocounter{table}{-1}")
        lines.append(rf"\begin{{longtable}}{{{letters}}}")
        lines += [(heading if i == 0 else continued) + r" \\", *head, r"\endfirsthead"]
        lines += [continued + r" \\", *head, r"\endhead"]
        lines += [*body, r"\end{longtable}"]
    return "\n".join([*lines, "\\endgroup\n"])


def write_latex(sheet: Sheet, caption: str | None = None, label: str | None = None) -> str:
    """Write a table. A ``caption`` that is given is LaTeX already."""
    if label is not None and not re.fullmatch(r"[\w:./-]+", str(label), re.ASCII):
        raise ValueError(f"label takes letters, digits and : . / - _, not {label!r}")
    height = _width(caption or sheet.caption) / (0.8 * _PAGE_WIDTH) + 2
    if caption is None:
        caption = _escape(sheet.caption, _PAGE_WIDTH / 4)
    heading = rf"\caption{{{caption}}}\label{{{label or _label(sheet)}}}"

    # Take the largest type at which one panel is enough, or else the smallest.
    for size, scale, space in _SIZES:
        setup = r"\sloppy"
        if size:
            setup += rf"{size}\setlength{{\tabcolsep}}{{{space}pt}}"
        room = _PAGE_WIDTH / scale
        gap = 2 * space / scale
        widths = _column_widths(sheet, room, gap)
        columns_of_panels = list(_panels(sheet, widths, room, gap))
        if len(columns_of_panels) == 1:
            break

    panels = []
    for columns in columns_of_panels:
        header = [[row[j] for j in columns] for row in sheet.header]
        body = [[row[j] for j in columns] for row in sheet.body]
        panel_widths = [widths[j] for j in columns]
        panels.append(_panel(replace(sheet, header=header, body=body), panel_widths, gap))
        height += _height(header + body, panel_widths) + 2
    if height <= _PAGE_LINES:
        return _floating_table(panels, setup, heading)
    return _long_table(panels, setup, heading)
