"""The manual's examples run, and its scripts do."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from matplotlib import pyplot

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- needs a cluster -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    for name in ("examples", "tables"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for skipped, language, code in BLOCK.findall(text):
        if language == "python" and not skipped:
            exec(code, names)
        elif language == "toml":
            (tmp_path / "recipe.toml").write_text(code)
        elif language == "text":  # what the command before it prints
            assert code in printed
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            if program in ("mcengine", "scripts/run"):
                status, printed, errors = cli(*arguments)
                assert status == 0, errors
    pyplot.close("all")
    for link in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / link).exists()


def run(script, *arguments):
    command = [sys.executable, ROOT / script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_benchmarks_agree_with_their_rivals():
    figures = json.loads(run("benchmarks/run.py", "--quick", "--json"))["figures"]
    moves = [figure["ours"] for figure in figures if figure["unit"] == "errors"]
    assert len(moves) == 9 and max(moves) < 0.1


@pytest.mark.parametrize(
    ("script", "arguments", "line"),
    [
        ("lavancier", ["--tables", 1], r" 1 +240 +\d+% "),
        ("horvath", [], r"1 to 8 +\d+ +[89]\d% "),
        ("wang", [], r"The printed 5% values reject from \d\d%"),
    ],
)
def test_a_replication_script_reports(script, arguments, line):
    assert re.search(line, run(f"scripts/replicate/{script}.py", "--quick", "--jobs=1", *arguments))
