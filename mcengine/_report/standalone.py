"""Quantile curves, and the code that reads them, as one file of Python or of R."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .formulas import Formula, source

LANGUAGES = {".py": "Python", ".r": "R"}

_WIDTH = 100
_COMMENTS = {
    "RANGES": "The numeric axes, of which these are whole numbers; then the others.",
    "DEFAULTS": "What an axis with one value is, if it is left out.",
    "NODES": "Each row of curves is a node, on these axes, and its quantiles at LEVELS.",
    "SLICES": "One for each choice: curves, to interpolate at their places and then scale.",
}


@dataclass(frozen=True)
class Rows:
    """Lines of numbers, which are written as one block of text."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Function:
    """Arithmetic on the named numbers of a point, which gives a number or a list of them."""

    names: Sequence[str]
    compute: Callable[[dict[str, Any]], Any]


def _quote(text: str) -> str:
    """Write a string in ASCII, with every character that could end it or act as code escaped."""

    def escape(found: re.Match[str]) -> str:
        code = ord(found[0])
        return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"

    return '"' + re.sub(r"[^ !#-\[\]-~]", escape, text) + '"'


def _literal(value: Any, r: bool, indent: str = "") -> str:
    if isinstance(value, str):
        return _quote(value)
    if isinstance(value, bool):
        return str(value).upper() if r else str(value)
    if isinstance(value, Rows):
        quotes = '"' if r else '"""'
        return "\n".join([quotes, *value.lines, quotes])
    if isinstance(value, Function):
        place, library = ("p[[{}]]", "") if r else ("p[{}]", "np.")
        found = value.compute({k: Formula(place.format(_quote(k)), library) for k in value.names})
        several = isinstance(found, list)
        text = ", ".join(map(source, found)) if several else source(found)
        return ("function(p) " if r else "lambda p: ") + (
            ("c({})" if r else "[{}]").format(text) if several else text
        )
    if not isinstance(value, (Mapping, list, tuple)):
        return repr(value)
    inner = indent + ("  " if r else "    ")
    if isinstance(value, Mapping):
        items = [_literal(item, r, inner) for item in value.values()]
        if r and not all(name.isascii() for name in value):  # a tag cannot hold an escape
            return f"`names<-`(list({', '.join(items)}), {_literal(list(value), r)})"
        join = " = " if r else ": "
        items = [_quote(name) + join + item for name, item in zip(value, items, strict=True)]
        start, end = ("list(", ")") if r else ("{", "}")
    else:
        items = [_literal(item, r, inner) for item in value]
        flat = all(isinstance(item, (str, int, float)) for item in value)
        start, end = ("c(" if flat else "list(", ")") if r else ("[", "]")
    line = ", ".join(items)
    if len(line) < _WIDTH - 30 and "\n" not in line:
        return start + line + end
    if not isinstance(value, Mapping) and all(isinstance(item, (int, float)) for item in value):
        return "\n".join([start, *(inner + part for part in textwrap.wrap(line, 90)), indent + end])
    return f"{start}\n" + ",\n".join(inner + item for item in items) + f"\n{indent}{end}"


def _code(r: bool, axes: Sequence[str], tied: bool) -> str:
    """Return the functions, with their first arguments renamed where an axis would clash."""
    path = Path(__file__).with_name("templates") / f"export.{'R' if r else 'py'}.in"
    unwanted = r" *# (<ties|ties>)\n" if tied else r"(?s) *# <ties\n.*?# ties>\n"
    code = re.sub(unwanted, "", path.read_text(encoding="utf-8"))
    if not r:
        return code.replace("(value, n, **", "(value, /, n, **") if "value" in axes else code
    # R matches an argument by the start of its name.
    if any("value".startswith(axis) for axis in axes):
        code = code.replace("(value, n, ...)", "(.value, n, ...)").replace(
            ", value, n,", ", .value, n,"
        )
    if any("alpha".startswith(axis) for axis in axes):
        code = code.replace("(alpha, n, ...)", "(.alpha, n, ...)").replace(
            '", alpha)', '", .alpha)'
        )
    return code


def write_standalone(
    language: str, header: Sequence[str], constants: Mapping[str, Any], slices: Sequence[Any]
) -> str:
    """Write the header as comments, the constants, the code, and last the bulk of the numbers."""
    r = language == "R"

    def assign(name: str, value: Any) -> str:
        comment = f"# {_COMMENTS[name]}\n" if name in _COMMENTS else ""
        return f"{comment}{name} {'<-' if r else '='} {_literal(value, r)}"

    comments = [
        line
        for text in header
        for line in textwrap.wrap(
            re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], text),
            _WIDTH,
            initial_indent="# ",
            subsequent_indent="#     " if text[:1] == " " else "# ",
        )
        or ["#"]
    ]
    code = _code(r, [*constants["RANGES"], *constants["CHOICES"]], "WHOLE_NUMBERS" in constants)
    parts = [
        "\n".join(comments),
        ".law <- local({" if r else "import numpy as np",
        "\n".join(assign(*constant) for constant in constants.items()) + "\n" * (not r),
        code.rstrip(),
        assign("SLICES", list(slices)),
    ]
    if r:
        parts += [
            "environment()\n})",
            "pvalue <- .law$pvalue\ncritical_value <- .law$critical_value",
        ]
    return "\n\n".join(parts) + "\n"
