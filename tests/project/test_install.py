"""Imports, public names, and Numba's cache."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mcengine as mc
import mcengine_kernels
from support import command, python

PROGRAM = """
import numpy as np, mcengine_kernels as kernels
print(kernels.star.generate(np.ones((1, 2)), 0.0, 1.0, 0.0, 0.0, 5)[0, 1])
"""


@pytest.fixture
def copy(tmp_path):
    """Run a private copy of the kernels, with an empty home."""
    source, target = Path(mcengine_kernels.__file__).parent, tmp_path / "mcengine_kernels"
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
    env = {k: v for k, v in os.environ.items() if k not in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    env |= {"PYTHONPATH": str(tmp_path), "HOME": str(tmp_path / "home")}
    return lambda *_, first="": python(first + PROGRAM, env=env, cwd=tmp_path)


def test_two_first_runs_share_a_cache_that_an_edited_helper_voids(copy, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        firsts = list(pool.map(copy, range(2)))
    assert [run.stdout for run in firsts] == ["1.5\n"] * 2
    assert any("compiling" in run.stderr for run in firsts)
    assert copy().stderr == ""
    with (tmp_path / "mcengine_kernels" / "_lanes.py").open("a") as helpers:
        helpers.write("\nfrom ._compile import inline\nexp = inline(lambda z: 3.0)\n")
    assert copy().stdout == "1.25\n"


@pytest.mark.parametrize(("ending", "junk"), [("nbi", b""), ("nbc", b"\x80\x05junk")])
def test_a_damaged_cache_heals_itself(copy, tmp_path, ending, junk):
    copy()
    next(tmp_path.rglob(f"*.{ending}")).write_bytes(junk)
    assert copy().stdout == "1.5\n"
    assert copy().stderr == ""


def test_a_failed_save_is_reported_and_nothing_is_promised(copy):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    done = copy(first=full_disk)
    assert done.stdout == "1.5\n" and "reuse" not in done.stderr
    assert done.stderr.count("must compile the kernels again") == 1
    assert "File too large" in done.stderr


def test_a_newer_numba_takes_its_own_pipeline_to_the_same_answers(tmp_path):
    program = """
import numpy as np, mcengine as mc
from mcengine_kernels._pipeline import LEAN_PIPELINE
print(LEAN_PIPELINE.__module__, mc.variance_ratio_test(np.sin(np.arange(200.0) ** 2)).pvalue)
"""
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))"
    done = python(newer + program, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    module, value = done.stdout.split()
    assert module == "numba.core.compiler" and "compiling" in done.stderr
    assert float(value) == pytest.approx(float(python(program).stdout.split()[1]), rel=1e-12)


def test_switching_numba_off_is_refused_plainly():
    done = command("lookup", "kim", "--n", 500, "--alpha", 0.05, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 1 and "unset NUMBA_DISABLE_JIT" in done.stderr
    assert "Traceback" not in done.stderr


def test_without_multiprocessing_a_build_stays_in_one_process(tmp_path):
    flags = ["--n", 40, "--replications", 500, "--jobs", 2, "-o", tmp_path / "t.h5"]
    done = command("build", "kim", *flags, JOBLIB_MULTIPROCESSING="0")
    assert done.stdout == f"{mc.build_table('kim', n=40, replications=500)}\n"
    assert "warning: joblib cannot start workers" in done.stderr


def test_nothing_needs_to_be_writable(copy, tmp_path):
    # Files where the folders would go stop even a user who may write anywhere.
    (tmp_path / "home").touch()
    (tmp_path / "mcengine_kernels" / "__pycache__").touch()
    done = copy()
    assert done.stdout == "1.5\n" and "no folder to cache" in done.stderr


def test_import_and_help_stay_light():
    done = python(
        "import sys, contextlib, mcengine\n"
        "from mcengine._cli import main\n"
        "with contextlib.suppress(SystemExit): main(['test', '--help'])\n"
        "print({'numba', 'scipy', 'h5py', 'joblib', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert "--functional" in done.stdout and done.stdout.endswith("set()\n")


def test_every_public_name_is_listed_and_documented():
    assert all(getattr(mc, name).__doc__ for name in mc.__all__)
    assert {name for name in vars(mc) if not name.startswith("_")} == set(mc.__all__)


def test_other_packages_are_not_shadowed():
    """PyTables and Hugging Face own the names of two of our folders."""
    roots = [Path(entry) for entry in sys.path]
    assert not any(
        (r / name / "__init__.py").exists() for r in roots for name in ("tables", "kernels")
    )
