"""The compiled loops of mcengine: arrays in, arrays out. Not a public interface.

Each module is imported on first use, since importing Numba takes a third of a second.
"""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

type Array = np.ndarray[Any, Any]

#: Paths that are scored side by side; ``_lanes`` explains the layout.
LANES = 8

if TYPE_CHECKING:
    from . import boxes as boxes
    from . import chirp as chirp
    from . import contrasts as contrasts
    from . import correlation as correlation
    from . import cusum as cusum
    from . import exact_whittle as exact_whittle
    from . import fft as fft
    from . import filters as filters
    from . import harmonic as harmonic
    from . import histogram as histogram
    from . import interpolation as interpolation
    from . import likelihood as likelihood
    from . import partial_sums as partial_sums
    from . import periodogram as periodogram
    from . import prefixes as prefixes
    from . import prepared as prepared
    from . import ratios as ratios
    from . import rows as rows
    from . import segmentation as segmentation
    from . import selection as selection
    from . import sizes as sizes
    from . import star as star
    from . import streams as streams
    from . import sweep as sweep
    from . import variance as variance
    from . import weighted as weighted
    from . import whittle as whittle
    from . import windows as windows
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_") or not Path(__file__).with_name(f"{name}.py").exists():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f".{name}", __name__)


@cache
def source_digest() -> str:
    """Return a hash of every kernel's source, whatever its line ends."""
    files = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(source.encode()).hexdigest()
