"""The linter and the type checker see every file that git tracks."""

import subprocess
import sys

import pytest

from support import ROOT


def output_of(*command):
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()


@pytest.fixture(scope="module")
def tracked():
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    files = {ROOT / name for name in output_of("git", "ls-files", "*.py", "*.pyi")}
    assert ROOT / "mcengine" / "__init__.py" in files
    return {file for file in files if file.exists()}


def test_ruff_sees_every_tracked_file(tracked):
    pytest.importorskip("ruff")
    listed = output_of(sys.executable, "-m", "ruff", "check", "--show-files", ".")
    assert not tracked - {ROOT / name for name in listed}


def test_mypy_sees_every_tracked_file_of_the_source(tracked, monkeypatch):
    mypy = pytest.importorskip("mypy.main")
    monkeypatch.chdir(ROOT)
    sources, options = mypy.process_options([])
    seen = {(ROOT / source.path).resolve() for source in sources}
    assert not options.ignore_errors
    assert not any(each.get("ignore_errors") for each in options.per_module_options.values())

    not_installed = {"tests", "benchmarks", "scripts", "examples"}
    source = {file for file in tracked if file.relative_to(ROOT).parts[0] not in not_installed}
    # A stub stands in for the module beside it. The one stub lists the names of a lazy import.
    assert source - seen == {ROOT / "mcengine" / "__init__.py"}
