"""Quantile curves, and the code that reads them, as one file of Python or of R."""

import math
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
    "DEFAULTS": "What an axis is, if it is left out.",
    "BODY_END": "Below this level lies a far tail, which no tally of ties reaches.",
    "JUMPS": "The range of an axis across which the law jumps, so that nothing is interpolated.",
    "NODES": "Each row of curves is a node, on these axes, and its quantiles at LEVELS.",
    "SLICES": "One for each choice: curves, to interpolate at their places and then scale.",
}


@dataclass(frozen=True)
class TextBlock:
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


class _Python:
    """Writes values and code in Python."""

    template = "export.py.in"
    assignment = "="
    indent = "    "
    opening = "import numpy as np"
    closing: tuple[str, ...] = ()
    #: What follows the constants.
    gap = "\n"
    none = "None"
    infinity = "np.inf"

    def literal(self, value: Any, indent: str = "") -> str:
        """Write a value, whose later lines start with ``indent``."""
        if isinstance(value, str):
            return _quote(value)
        if isinstance(value, bool):
            return self.boolean(value)
        if isinstance(value, TextBlock):
            return self.block(value.lines)
        if isinstance(value, Function):
            return self.function(value)
        if isinstance(value, Mapping):
            return self.mapping(value, indent)
        if isinstance(value, (list, tuple)):
            items = [self.literal(item, indent + self.indent) for item in value]
            are_numbers = all(isinstance(item, (int, float)) for item in value)
            return self.enclose(items, self.brackets(value), indent, fill_lines=are_numbers)
        if value is None:
            return self.none
        return self.infinity if value == math.inf else repr(value)

    def boolean(self, value: bool) -> str:
        return str(value)

    def block(self, lines: Sequence[str]) -> str:
        return "\n".join(['"""', *lines, '"""'])

    def function(self, function: Function) -> str:
        found = function.compute({k: Formula(f"p[{_quote(k)}]", "np.") for k in function.names})
        if isinstance(found, list):
            return f"lambda p: [{', '.join(map(source, found))}]"
        return f"lambda p: {source(found)}"

    def mapping(self, value: Mapping[str, Any], indent: str) -> str:
        inner = indent + self.indent
        items = [f"{_quote(name)}: {self.literal(item, inner)}" for name, item in value.items()]
        return self.enclose(items, ("{", "}"), indent)

    def brackets(self, items: Sequence[Any]) -> tuple[str, str]:
        return "[", "]"

    def enclose(
        self, items: list[str], brackets: tuple[str, str], indent: str, fill_lines: bool = False
    ) -> str:
        """Put items between brackets: on one line if they fit, and else on indented lines."""
        start, end = brackets
        line = ", ".join(items)
        if len(line) < _WIDTH - 30 and "\n" not in line:
            return start + line + end
        inner = indent + self.indent
        if fill_lines:
            body = "\n".join(inner + part for part in textwrap.wrap(line, 90))
        else:
            body = ",\n".join(inner + item for item in items)
        return f"{start}\n{body}\n{indent}{end}"

    def avoid_clashes(self, code: str, axes: Sequence[str]) -> str:
        """Keep the functions' first arguments from taking the name of an axis."""
        return code.replace("(value, n, **", "(value, /, n, **") if "value" in axes else code


class _R(_Python):
    """Writes values and code in R, where that differs."""

    template = "export.R.in"
    assignment = "<-"
    indent = "  "
    opening = ".law <- local({"
    closing = ("environment()\n})", "pvalue <- .law$pvalue\ncritical_value <- .law$critical_value")
    gap = ""
    none = "NA"
    infinity = "Inf"

    def boolean(self, value: bool) -> str:
        return str(value).upper()

    def block(self, lines: Sequence[str]) -> str:
        return "\n".join(['"', *lines, '"'])

    def function(self, function: Function) -> str:
        found = function.compute({k: Formula(f"p[[{_quote(k)}]]", "") for k in function.names})
        if isinstance(found, list):
            return f"function(p) c({', '.join(map(source, found))})"
        return f"function(p) {source(found)}"

    def mapping(self, value: Mapping[str, Any], indent: str) -> str:
        items = [self.literal(item, indent + self.indent) for item in value.values()]
        if not all(name.isascii() for name in value):  # a tag cannot hold an escape
            return f"`names<-`(list({', '.join(items)}), {self.literal(list(value))})"
        tagged = [f"{_quote(name)} = {item}" for name, item in zip(value, items, strict=True)]
        return self.enclose(tagged, ("list(", ")"), indent)

    def brackets(self, items: Sequence[Any]) -> tuple[str, str]:
        is_vector = all(item is None or isinstance(item, (str, int, float)) for item in items)
        return ("c(" if is_vector else "list("), ")"

    def avoid_clashes(self, code: str, axes: Sequence[str]) -> str:
        # R matches an argument by the start of its name.
        if any("value".startswith(axis) for axis in axes):
            code = code.replace("(value, n, ...)", "(.value, n, ...)")
            code = code.replace(", value, n,", ", .value, n,")
        if any("alpha".startswith(axis) for axis in axes):
            code = code.replace("(alpha, n, ...)", "(.alpha, n, ...)")
            code = code.replace('", alpha)', '", .alpha)')
        return code


def _template(name: str, has_ties: bool) -> str:
    """Return a template's code. What lies between "# <ties" and "# ties>" is only for ties."""
    code = (Path(__file__).with_name("templates") / name).read_text(encoding="utf-8")
    unwanted = r" *# (<ties|ties>)\n" if has_ties else r"(?s) *# <ties\n.*?# ties>\n"
    return re.sub(unwanted, "", code)


def _as_comment(text: str) -> list[str]:
    """Wrap a line of the header, with whatever is not printable ASCII escaped."""
    printable = re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], text)
    hanging = "#     " if text.startswith(" ") else "# "
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent=hanging) or ["#"]


def write_standalone(
    language: str, header: Sequence[str], constants: Mapping[str, Any], slices: Sequence[Any]
) -> str:
    """Write the header as comments, the constants, the code, and last the bulk of the numbers."""
    writer = _R() if language == "R" else _Python()

    def assign(name: str, value: Any) -> str:
        comment = f"# {_COMMENTS[name]}\n" if name in _COMMENTS else ""
        return f"{comment}{name} {writer.assignment} {writer.literal(value)}"

    code = _template(writer.template, has_ties="CALIBRATED" in constants)
    code = writer.avoid_clashes(code, [*constants["RANGES"], *constants["CHOICES"]])
    parts = [
        "\n".join(line for text in header for line in _as_comment(text)),
        writer.opening,
        "\n".join(assign(name, value) for name, value in constants.items()) + writer.gap,
        code.rstrip(),
        assign("SLICES", list(slices)),
        *writer.closing,
    ]
    return "\n\n".join(parts) + "\n"
