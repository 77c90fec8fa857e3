"""Build the shipped tables from their recipes. Run it again to resume.

A table that already matches its recipe is kept; delete it to rebuild it.
"""

import argparse
import time
from pathlib import Path

import mcengine as mc
from mcengine._simulation.build import gather_recipe

TABLES = Path(__file__).parent.parent / "tables"


def is_current(recipe: Path) -> bool:
    """Say whether a whole table, built from this very recipe, lies beside it."""
    try:
        stored = mc.load_table(recipe.with_suffix(".h5")).recipe
    except OSError, ValueError:
        return False
    return stored == gather_recipe(recipe, {}).to_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipes", nargs="*", type=Path, default=sorted(TABLES.glob("*.toml")))
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()
    for recipe in options.recipes:
        target = recipe.with_suffix(".h5")
        start = time.monotonic()
        if not is_current(recipe):
            mc.build_table(recipe, path=target, jobs=options.jobs, scheduler=options.scheduler)
        size = target.stat().st_size / 1e6
        seconds = time.monotonic() - start
        print(f"{target.name}: {size:.1f} MB, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
