"""MkDocs' hooks. The README is the site's first page, and its links give the order of the rest."""

import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")


def on_config(config: Any) -> None:
    rows_of_tables = "\n".join(line for line in README.splitlines() if line.startswith("|"))
    listed = re.findall(r"\]\(docs/([\w/-]+\.md)", rows_of_tables)
    docs = ROOT / "docs"
    others = sorted(page.relative_to(docs).as_posix() for page in docs.rglob("*.md"))
    config.nav = ["index.md", *dict.fromkeys(listed + others)]


def on_files(files: Any, config: Any) -> None:
    files.append(File.generated(config, "index.md", content=README))


def _as_mathml(formula: re.Match[str]) -> str:
    return convert(formula[1].replace(r"\Big", ""), display="block")


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Write formulas as MathML, which needs no script, and unlink files that the site lacks."""
    markdown = re.sub(r"^\$\$(.+?)\$\$$", _as_mathml, markdown, flags=re.MULTILINE | re.DOTALL)
    if page.file.src_uri == "index.md":
        markdown = re.sub(r"\[([^\]]+)\]\((?!docs/|#|\w+:)[^)]+\)", r"\1", markdown)
        return markdown.replace("](docs/", "](")
    markdown = markdown.replace("](../README.md", "](index.md")
    return re.sub(r"\[([^\]]+)\]\(\.\./[^)]+\)", r"\1", markdown)
