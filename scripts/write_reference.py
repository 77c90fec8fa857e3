"""Write docs/reference.md from the docstrings of the public names. A test keeps it current."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import mcengine as mc

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
INTRODUCTION = """\
# Reference

Every public name, with its arguments. `python scripts/write_reference.py` makes this page from the
docstrings, so edit those and not the page. In formulas, [x] is the whole part of x.
"""
#: The headings, each with the folders and modules of the package whose names it lists.
TOPICS = {
    "Make a table": ("_simulation", "_tables"),
    "Define a statistic": ("_statistics",),
    "Run a study": ("_inference.studies",),
    "Test a series": ("_inference",),
    "Estimate": ("_estimation",),
    "Processes": ("_processes",),
    "Series and files": ("_series", "_files"),
}
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises")


def topic_of(thing: Any) -> str:
    module = thing.__module__.removeprefix("mcengine.")
    return next(topic for topic, folders in TOPICS.items() if module.startswith(folders))


def inline(text: str) -> str:
    """Write a sentence in Markdown. A public name in single backticks becomes a link."""
    parts = re.split(r"(``.+?``|`.+?`)", " ".join(text.split()))
    for i, part in enumerate(parts):
        code = part.strip("`")
        if not part.startswith("`"):
            escaped = re.sub(r"[*\[\]]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", part)
            parts[i] = escaped.replace("<", "&lt;")
        elif code in mc.__all__ and not part.startswith("``"):
            parts[i] = f"[`{code}`](#{anchor(code)})"
        else:
            parts[i] = f"`{code}`"
    return "".join(parts)


def heading(name: str) -> str:
    """Mark a class as one, since `Screen` and `screen` would otherwise share an anchor."""
    return f"class {name}" if inspect.isclass(getattr(mc, name)) else name


def anchor(name: str) -> str:
    return heading(name).lower().replace(" ", "-")


def paragraphs(text: str) -> Iterator[str]:
    """Yield prose, and leave formulas, examples and lists as they are written."""
    for paragraph in filter(str.strip, text.strip("\n").split("\n\n")):
        if paragraph.startswith((" ", ">>>")):
            yield "```plain\n" + inspect.cleandoc("\n" + paragraph) + "\n```"
        elif paragraph.startswith("- "):
            items = re.split(r"^- ", paragraph, flags=re.MULTILINE)[1:]
            yield "\n".join(f"- {inline(item)}" for item in items)
        else:
            yield inline(paragraph)


def entries(text: str) -> str:
    """Write a section such as Parameters as a list."""
    lines = []
    for entry in re.split(r"\n+(?=\S)", text.strip()):
        head, _, description = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        line = "- " + inline(f"`{names}`" if names in mc.__all__ and not kind else f"``{names}``")
        if kind:
            line += f" ({inline(kind)})"
        if description:
            line += f": {inline(description)}"
        lines.append(line)
    return "\n".join(lines)


def docstring(thing: Any) -> Iterator[str]:
    """Yield the blocks of a docstring in NumPy's style."""
    summary, *sections = _SECTION.split(inspect.getdoc(thing) or "")
    yield from paragraphs(summary)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        if title in _LISTS:
            yield entries(text)
        else:
            yield from paragraphs(text)


def call(name: str, function: Any) -> str:
    """Write a call with its defaults, but without ``self`` or annotations."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    words = f"{name}{inspect.Signature(parameters)}".replace("(/, ", "(").split(" ")
    lines = [words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < 88:
            lines[-1] += f" {word}"
        else:
            lines.append(f"    {word}")
    return "```py\n" + "\n".join(lines) + "\n```"


def members(cls: type) -> Iterator[str]:
    """Yield a class's public methods and properties, less those listed under a public base."""
    public_bases = [base for base in cls.__mro__[1:] if base.__name__ in mc.__all__]
    for name, member in inspect.getmembers(cls):
        if name.startswith("_") or any(hasattr(base, name) for base in public_bases):
            continue
        if inspect.isfunction(member):
            yield f"#### {cls.__name__}.{name}"
            yield call(name, member)
            yield from docstring(member)
        elif isinstance(member, (property, cached_property)) and member.__doc__:
            yield f"#### {cls.__name__}.{name}"
            yield from docstring(member)


def describe(name: str) -> Iterator[str]:
    thing = getattr(mc, name)
    yield f"### {heading(name)}"
    # Results and tables are made by functions, and their docstrings list no parameters.
    made_by_users = "Parameters\n" in thing.__doc__ or topic_of(thing) == "Processes"
    if not inspect.isclass(thing) or made_by_users:
        yield call(name, thing)
    yield from docstring(thing)
    if inspect.isclass(thing):
        yield from members(thing)


def reference() -> str:
    names_by_topic: dict[str, list[str]] = {topic: [] for topic in TOPICS}
    for name in sorted(mc.__all__, key=lambda name: (name[0].isupper(), name)):
        names_by_topic[topic_of(getattr(mc, name))].append(name)

    contents = ["| To | Use |", "|---|---|"]
    for topic, names in names_by_topic.items():
        contents.append(f"| {topic} | {', '.join(inline(f'`{name}`') for name in names)} |")
    contents.append("| Choose a statistic | [The built-in statistics](#built-in-statistics) |")
    blocks = [INTRODUCTION.strip(), "\n".join(contents)]
    for topic, names in names_by_topic.items():
        blocks.append(f"## {topic}")
        for name in names:
            blocks += describe(name)
    blocks.append("## Built-in statistics")
    blocks.append("Give one by name to `run_test`, `screen`, `build_table` or `rejection_rate`.")
    for name, statistic in mc.catalogue().items():
        blocks += [f'### "{name}"', *docstring(statistic)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
