"""``mcengine screen``."""

from typing import Any

from .._core.files import check_writable, write_atomically
from .._inference.screening.api import screen as screen_data
from .._statistics.public import resolve
from .parser import DEFAULT_STATISTIC
from .printing import Picture, present, tell
from .statistics import load, with_estimated


def screen(
    source: str,
    family: str = DEFAULT_STATISTIC,
    output_file: str | None = None,
    plot: str | None = None,
    json: bool = False,
    **options: Any,
) -> None:
    """Test every series in a file."""
    target = check_writable(output_file) if output_file else None
    picture = Picture(plot) if plot else None
    statistic = load(family)
    options = with_estimated(resolve(statistic), options)
    if options.get("adjust") == "none":
        options["adjust"] = None
    result = screen_data(statistic, source, **options)
    if not result.n.any():
        name, reason = next(iter(result.errors.items()))
        raise ValueError(
            f"none of the {len(result.names):,} series can be tested; {name}: {reason}"
        )
    if target:
        if target.suffix.lower() == ".nc":
            write_atomically(target, [result.to_xarray().to_netcdf()])
        else:
            result.to_csv(target)
        tell(f"Wrote {output_file}")
    present(result, json, picture)
