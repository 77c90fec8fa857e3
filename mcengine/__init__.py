"""Monte Carlo critical values, and tests for a change in long memory or in the mean.

The names in ``__all__`` are the whole public interface. Each is imported on first use.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._core.version import __version__ as __version__

_MODULES = {
    "_build.api": ["build_table"],
    "_estimate.bai_perron": ["Segmentation", "bai_perron"],
    "_estimate.break_date": ["BreakEstimate", "estimate_break"],
    "_estimate.memory": ["MemoryEstimate", "estimate_d"],
    "_estimate.star": ["StarFit", "fit_star"],
    "_input.reader": ["read_series"],
    "_input.series": ["TimeSeries"],
    "_lookup.shipped": ["critical_value", "pvalue"],
    "_lookup.table": ["Table", "load_table"],
    "_process.base": ["Process"],
    "_process.changing": ["ChangingMemory", "RandomWalkBreak"],
    "_process.farima": ["Farima", "MemoryBreak"],
    "_process.means": ["LinearTrend", "MeanShift"],
    "_process.noise": ["Garch", "Scaled", "StudentT"],
    "_process.profiles": ["Ramp", "Step"],
    "_process.star": ["StarMemory"],
    "_testing.api": [
        "cusum_ratio_test",
        "kim_test",
        "likelihood_ratio_test",
        "periodogram_test",
        "variance_ratio_test",
    ],
    "_testing.rates": ["RejectionRate"],
    "_testing.result": ["Result"],
    "_testing.star": ["star_test"],
    "_testing.study": ["rejection_rate"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)

if _TYPE_CHECKING:
    from ._build.api import build_table as build_table
    from ._estimate.bai_perron import Segmentation as Segmentation
    from ._estimate.bai_perron import bai_perron as bai_perron
    from ._estimate.break_date import BreakEstimate as BreakEstimate
    from ._estimate.break_date import estimate_break as estimate_break
    from ._estimate.memory import MemoryEstimate as MemoryEstimate
    from ._estimate.memory import estimate_d as estimate_d
    from ._estimate.star import StarFit as StarFit
    from ._estimate.star import fit_star as fit_star
    from ._input.reader import read_series as read_series
    from ._input.series import TimeSeries as TimeSeries
    from ._lookup.shipped import critical_value as critical_value
    from ._lookup.shipped import pvalue as pvalue
    from ._lookup.table import Table as Table
    from ._lookup.table import load_table as load_table
    from ._process.base import Process as Process
    from ._process.changing import ChangingMemory as ChangingMemory
    from ._process.changing import RandomWalkBreak as RandomWalkBreak
    from ._process.farima import Farima as Farima
    from ._process.farima import MemoryBreak as MemoryBreak
    from ._process.means import LinearTrend as LinearTrend
    from ._process.means import MeanShift as MeanShift
    from ._process.noise import Garch as Garch
    from ._process.noise import Scaled as Scaled
    from ._process.noise import StudentT as StudentT
    from ._process.profiles import Ramp as Ramp
    from ._process.profiles import Step as Step
    from ._process.star import StarMemory as StarMemory
    from ._testing.api import cusum_ratio_test as cusum_ratio_test
    from ._testing.api import kim_test as kim_test
    from ._testing.api import likelihood_ratio_test as likelihood_ratio_test
    from ._testing.api import periodogram_test as periodogram_test
    from ._testing.api import variance_ratio_test as variance_ratio_test
    from ._testing.rates import RejectionRate as RejectionRate
    from ._testing.result import Result as Result
    from ._testing.star import star_test as star_test
    from ._testing.study import rejection_rate as rejection_rate
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
