"""``mcengine build`` and ``mcengine verify``."""

from typing import Any

from .._build.api import build_recipe, gather_recipe
from .._build.forecast import forecast
from .._build.verify import verify_table
from .._table.file import read_table
from . import FAILED
from .printing import tell
from .tables import table_path


def build(
    source: str,
    output: str | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    dry_run: bool = False,
    **keys: Any,
) -> None:
    """Build a table and print its grid."""
    recipe = gather_recipe(source, keys)
    if dry_run:
        print(forecast(recipe, jobs, scheduler))
        return
    if output is None:
        raise ValueError("give the table's file with -o FILE, or ask for a --dry-run")
    print(build_recipe(recipe, jobs=jobs, path=output, scheduler=scheduler))
    tell(f"Wrote {output}")


def verify(source: str, **options: Any) -> int:
    """Print each check of a table, and fail if any does."""
    try:
        contents = read_table(table_path(source))
    except ValueError as error:
        print(f"FAILED  {error}")
        return FAILED
    findings = [(True, "the checksum matches"), *verify_table(contents, **options)]
    for passed, text in findings:
        print(f"{'skipped' if passed is None else 'ok' if passed else 'FAILED':8}{text}")
    return FAILED * any(passed is False for passed, _ in findings)
