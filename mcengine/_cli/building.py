"""``mcengine build`` and ``mcengine verify``."""

import warnings
from typing import Any

from .._inference.table_checks import check_table
from .._simulation.build import build_recipe, gather_recipe
from .._simulation.forecast import forecast
from .._simulation.scheduler.placement import Placement
from .._simulation.verify import verify_table
from .._statistics.public import resolve
from .._tables.law import TabulatedLaw as Law
from .._tables.shipped import read_any
from .._tables.table import Table
from .printing import FAILED, tell
from .statistics import load
from .tables import table_path


def build(
    source: str,
    output_file: str | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    dry_run: bool = False,
    **keys: Any,
) -> None:
    """Build a table and print its grid."""
    recipe = gather_recipe(load(source), keys)
    where = Placement(jobs, scheduler)
    if dry_run:
        print(forecast(recipe, where))
        return
    if output_file is None:
        raise ValueError("give the table's file with -o FILE, or ask for a --dry-run")
    contents = build_recipe(recipe, where, output_file)
    print(Table(contents, output_file))
    if note := contents.recipe.get("tail_note"):
        warnings.warn(note, stacklevel=2)
    tell(f"Wrote {output_file}")


def verify(
    source: str,
    statistic: str | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    **options: Any,
) -> int:
    """Print each check of a table, and fail if any does."""
    try:
        contents = read_any(table_path(source))
    except ValueError as error:
        print(f"FAILED  {error}")
        return FAILED
    test = None if statistic is None else resolve(load(statistic), tail=contents.recipe["tail"])
    if test:
        check_table(Law(contents, source), test)
    checked = verify_table(contents, Placement(jobs, scheduler), test, **options)
    findings = [(True, "the checksum matches"), *checked]
    verdicts = {None: "skipped", True: "ok", False: "FAILED"}
    for passed, text in findings:
        print(f"{verdicts[passed]:8}{text}")
    if any(passed is False for passed, _ in findings):
        return FAILED
    return 0
