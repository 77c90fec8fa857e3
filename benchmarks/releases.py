"""Running the code of an earlier release, which git supplies, beside today's."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRST_RELEASE = "d16ffb3"
LAST_RELEASE = "cd98daf"


def is_in_history(commit: str) -> bool:
    """Say whether git has the commit. If not, say that its rows are left out."""
    command = ["git", "-C", str(ROOT), "cat-file", "-e", commit]
    if subprocess.run(command, capture_output=True).returncode == 0:
        return True
    print(f"The rows against {commit} are left out: git does not have it", file=sys.stderr)
    return False


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """Yield a temporary folder that holds the commit."""
    command = ["git", "-C", str(ROOT), "archive", commit]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder).resolve()


def settings_for(root: Path) -> dict[str, str]:
    """Return the environment variables that make Python import mcengine from ``root``."""
    return {"PYTHONPATH": f"{root}{os.pathsep}{root / 'kernels'}", "PYTHONSAFEPATH": "1"}


class Checkout:
    """A process that runs the jobs of public_jobs.py on the mcengine in one folder."""

    def __init__(self, root: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("public_jobs.py"), root],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | settings_for(root),
        )

    def run(self, job: str) -> tuple[float, list[float]]:
        """Return the CPU seconds that a job takes, and its answer."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        print(job, file=self._process.stdin, flush=True)
        reply = self._process.stdout.readline()
        if not reply:
            raise RuntimeError(f"the process that ran {job!r} has failed")
        seconds, answer = json.loads(reply)
        return seconds, answer

    def close(self) -> None:
        """Let the process end, and wait for it."""
        self._process.communicate()
