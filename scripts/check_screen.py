"""Measure a screen's false discovery rate; or screen one NetCDF grid on every kind of worker.

The exit status is 1 if the rate is above 6%, or if a grid needs 1.5 GB or gives other numbers.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

import mcengine as mc

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from screening_jobs import write_grid

MEMORIES = (0.0, 0.1, 0.2, 0.3, 0.4)


def portfolio(seed: int) -> np.ndarray:
    """Return 2,000 series of 500 values. In the first 100, d rises or falls by 0.6."""
    changing = [mc.MemoryBreak(*pair) for d in MEMORIES for pair in ((d, d + 0.6), (d + 0.6, d))]
    parts = [*((each, 10) for each in changing), *((mc.Farima(d), 380) for d in MEMORIES)]
    draws = (each.sample(500, k, rng=len(parts) * seed + i) for i, (each, k) in enumerate(parts))
    return np.vstack(list(draws))


def discoveries(statistic: str, seeds: int, jobs: int) -> bool:
    """Print the mean share of false discoveries, and the share of the changes that were found."""
    false = []
    found = []
    for seed in range(seeds):
        reject = mc.screen(statistic, portfolio(seed), axis=1, jobs=jobs, progress=False).reject
        false.append(reject[100:].sum() / max(reject.sum(), 1))
        found.append(reject[:100].mean())
    rate = np.mean(false)
    error = np.std(false, ddof=1) / np.sqrt(seeds)
    print(
        f"{statistic}, {seeds} seeds: false discovery rate {rate:.2%} (standard error "
        f"{error:.2%}); {np.mean(found):.1%} of the changes found"
    )
    return bool(rate <= 0.06)


@contextmanager
def dask_processes(folder: Path) -> Iterator[str]:
    """Run `dask scheduler` and two of `dask worker` on this machine, and yield the address."""
    file = folder / "scheduler.json"
    flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], worker, worker):
            words = [sys.executable, "-m", "dask", *role, *flags, "--scheduler-file", str(file)]
            process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            while not (file.exists() and file.stat().st_size):
                if process.poll() is not None:
                    raise RuntimeError("dask scheduler did not start")
                time.sleep(0.1)
        yield json.loads(file.read_text())["address"]


def peaks(*arguments: object) -> list[float]:
    """Run `mcengine screen`. Return the peak megabytes of each process that this one started."""
    words = [sys.executable, "-m", "mcengine", "screen", *map(str, arguments)]
    command = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    found = {}
    while command.poll() is None:
        for each in psutil.Process().children(recursive=True):
            with suppress(OSError, IndexError):  # it has just ended
                status = Path(f"/proc/{each.pid}/status").read_text()
                found[each.pid] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        time.sleep(0.05)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, words)
    return sorted(found.values(), reverse=True)


def grid(statistic: str, rows: int) -> bool:
    """Print the memory of each way to run, on Linux, and whether it gives the first one's bits."""
    results = []
    fine = True
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        write_grid(source := Path(name, "grid.nc"), rows, 400)
        for way, jobs in {"one worker": 1, "two workers": 2, "Dask processes": 0}.items():
            where = f"--jobs={jobs}"
            if not jobs:
                where = f"--scheduler={stack.enter_context(dask_processes(Path(name)))}"
            used = peaks(statistic, source, where, "-o", output := Path(name, "found.nc"))
            results.append(found := xr.load_dataset(output))
            fine &= (same := found.identical(results[0])) and sum(used) < 1500
            print(
                f"{way}: {int(found['reject'].sum()):,} of {found['reject'].size:,} reject, "
                f"{'the same' if same else 'OTHER'} numbers; {sum(used):.0f} MB in all, "
                f"{used[0]:.0f} MB in the largest process",
                flush=True,
            )
    return fine


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=("discoveries", "grid"))
    parser.add_argument("statistic")
    parser.add_argument("--seeds", type=int, default=100, help="for the discoveries")
    parser.add_argument("--jobs", type=int, default=-1, help="for the discoveries")
    parser.add_argument("--rows", type=int, default=250, help="of the grid, with 400 series each")
    given = parser.parse_args()
    if given.check == "grid":
        sys.exit(not grid(given.statistic, given.rows))
    sys.exit(not discoveries(given.statistic, given.seeds, given.jobs))


if __name__ == "__main__":
    main()
