"""What tables ask of a statistic and of its null."""

from collections.abc import Mapping
from typing import Any

from .._core.axes import Axis, Point
from .._statistics.definition import Definition
from .._statistics.user.options import Option


def all_axes(statistic: Definition) -> dict[str, Axis]:
    """Return every axis that a table of the statistic can have, by name."""
    return statistic.all_axes


def null_axes(statistic: Definition) -> tuple[Axis, ...]:
    """Return the parameters of the null."""
    return statistic.null.axes


def estimated_axis(statistic: Definition) -> str | None:
    """Return the name of the axis that a calibrated table reads at an estimate."""
    return statistic.null.estimated_axis


def lookup_point(statistic: Definition, given: Point) -> dict[str, Any]:
    """Return the null's part of a look-up's point, with its defaults."""
    return statistic.null.lookup_point(given)


def jump(axis: Axis, labels: Mapping[str, Any]) -> tuple[float, float] | None:
    """Return the range of an axis across which nothing is interpolated, if there is one."""
    return axis.jump(labels)


def is_user_option(axis: Axis) -> bool:
    """Say whether an axis is an argument of a user's function, whose meaning is unknown."""
    return isinstance(axis, Option)


def growth_is_known(statistic: Definition) -> bool:
    """Say whether the statistic states how its quantiles move with n."""
    return statistic.growth.is_known


def on_log_scale(statistic: Definition) -> bool:
    """Say whether positive quantiles are interpolated as logarithms."""
    return statistic.on_log_scale


def has_shipped_tables(statistic: Definition) -> bool:
    """Say whether the statistic is one of the package's own."""
    return statistic.has_shipped_tables


def calibration_dips(statistic: Definition, point: Point) -> bool:
    """Say whether a calibrated curve has a narrow dip, which interpolation in n would fill."""
    return statistic.estimation(point).dips


def estimator(statistic: Definition, point: Point) -> Any:
    """Return what estimates the null's parameter at a point. Equal estimators compare equal."""
    return statistic.estimation(point).estimator
