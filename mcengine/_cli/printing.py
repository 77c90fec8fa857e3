"""What the commands share on the way out."""

import codecs
import io
import json
import sys
import unicodedata
import warnings
from typing import Any

from .._core import checks
from .._core.files import check_writable, write_atomically
from .._report.report import printable

#: The exit statuses, beside 0 for done.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_SIGNS = {"−": "-", "–": "-", "×": "x", "±": "+/-", "∞": "inf", "≤": "<=", "≥": ">="}


def spell_out_unprintable() -> None:
    """Have both streams write "gamma" for a γ that their encoding lacks, and so on."""
    codecs.register_error("mcengine.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="mcengine.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if character in _SIGNS:
        spelling = _SIGNS[character]
    elif name.startswith("GREEK SMALL LETTER "):
        spelling = name.split()[-1].lower()
    else:
        spelling = character.encode("ascii", "backslashreplace").decode()
    return spelling, error.start + 1


def print_document(text: str, form: str) -> None:
    """Print a table so that no character is lost, whatever the encoding of standard output.

    Markdown can name any character in ASCII. CSV and LaTeX cannot, so they are always UTF-8.
    """
    encoding = codecs.lookup(sys.stdout.encoding or "utf-8").name
    if encoding != "utf-8":
        if form == "markdown":
            text = text.encode("ascii", "xmlcharrefreplace").decode()
        elif form != "text" and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="")


def tell(text: str) -> None:
    """Write a line beside the result, on standard error."""
    print(printable(text), file=sys.stderr)


def warn_unused(why: str, **flags: Any) -> None:
    """Warn of each flag that was given, where it has no effect."""
    for name, value in flags.items():
        if value not in (None, "") and value is not False:
            warnings.warn(f"--{name.replace('_', '-')} was not used: {why}", stacklevel=2)


def print_json(values: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(values, allow_nan=False))


class Picture:
    """A file for ``--plot``, checked before the work starts."""

    def __init__(self, path: str) -> None:
        self._path = check_writable(path)
        checks.optional_module("matplotlib", "plot", "--plot").use("agg")
        self._format = self._path.suffix.lower().lstrip(".")
        checks.one_of("the ending of --plot", self._format, ("png", "pdf", "svg", "eps", "jpg"))

    def save(self, axes: Any) -> None:
        """Write the figure that holds the axes."""
        from matplotlib import pyplot

        figure = getattr(axes, "figure", None) or axes[0].figure
        buffer = io.BytesIO()
        figure.savefig(buffer, format=self._format, dpi=150)
        pyplot.close(figure)
        write_atomically(self._path, [buffer.getvalue()])


def present(result: Any, as_json: bool, picture: Picture | None) -> None:
    """Print a result, and save its figure if one was asked for."""
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)
    if picture:
        picture.save(result.plot())
