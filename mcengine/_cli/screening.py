"""``mcengine screen``."""

from typing import Any

from .._core.files import check_writable, write_atomically
from .._inference.screening.api import screen as screen_data
from .parser import DEFAULT_STATISTIC
from .printing import Picture, present, tell
from .statistics import load


def screen(
    source: str,
    family: str = DEFAULT_STATISTIC,
    output: str | None = None,
    plot: str | None = None,
    json: bool = False,
    **options: Any,
) -> None:
    """Test every series in a file."""
    target = check_writable(output) if output else None
    picture = Picture(plot) if plot else None
    if options.get("d") == "estimated":
        options["d"] = None
    if options.get("adjust") == "none":
        options["adjust"] = None
    result = screen_data(load(family), source, **options)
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
        tell(f"Wrote {output}")
    present(result, json, picture)
