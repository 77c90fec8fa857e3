"""Time each job beside its rival in one run, after checking that the two give the same answer."""

import argparse
import json
import os
import platform
import re
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from timing import Clock, Figure

#: The groups of jobs that each module has.
MODULES = {
    "release_jobs": ("release", "profile", "first_runs", "first_runs_at_first_release"),
    "table_jobs": ("standard", "families", "sampling", "workers"),
    "own_jobs": ("own", "gsadf"),
    "catalogue_jobs": ("catalogue",),
    "several_jobs": ("several_series", "whole_curve"),
    "tail_jobs": ("far_tails",),
    "series_jobs": ("look_ups", "estimates", "processes"),
    "real_series_jobs": ("real_series",),
    "growth_jobs": ("time_growth", "memory", "single_precision"),
    "reading_jobs": ("reading",),
    "screening_jobs": ("screening", "screening_default", "screening_memory"),
}
GROUPS = {group: module for module, groups in MODULES.items() for group in groups}


def hardware() -> str:
    """Name the processor and the libraries."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    processor = model[1] if model else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"


def line(figure: Figure) -> str:
    """Write one figure."""
    if not figure.rival:
        least, greatest = figure.spread
        return f"{figure.job:42}{figure.ours:9.3g} {figure.unit} ({least:.3g} to {greatest:.3g})"
    verdict = "ok" if figure.ratio >= figure.target else "SHORT"
    return (
        f"{figure.job:42}{figure.ours:9.3g}{figure.theirs:9.3g} {figure.unit:7}"
        f"{figure.ratio:8.3g} ({figure.spread[0]:.3g} to {figure.spread[1]:.3g}), "
        f"aim {figure.target:.3g} {verdict}; against {figure.rival}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny jobs, to check the answers")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--only", nargs="+", choices=list(GROUPS), default=list(GROUPS))
    options = parser.parse_args()
    # Before NumPy loads, so that both sides have one core.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
    figures = []
    if not options.json:
        print(f"{hardware()}\n{'Medians':42}{'ours':>9}{'rival':>9}{'ratio':>16}")
    for group in options.only:
        for figure in getattr(__import__(GROUPS[group]), group)(Clock(options.quick)):
            figures.append(asdict(figure))
            if not options.json:
                print(line(figure), flush=True)
    if options.json:
        print(json.dumps({"hardware": hardware(), "quick": options.quick, "figures": figures}))


if __name__ == "__main__":
    main()
