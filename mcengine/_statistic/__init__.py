"""Statistics: paths in, scores out. One definition scores simulations and data alike."""

from .._core import checks
from .cusum_ratio import CusumRatio
from .family import Family
from .likelihood_ratio import LikelihoodRatio
from .periodogram import Periodogram
from .variance_ratio import Kim, VarianceRatio

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (VarianceRatio(), Kim(), CusumRatio(), Periodogram(), LikelihoodRatio())
}


def family_named(name: object) -> Family:
    """Return a built-in family. Hyphens may stand for underscores."""
    if not isinstance(name, str):
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {name!r}")
    key = name.replace("-", "_")
    if key not in FAMILIES:
        checks.known_names("family", [key], FAMILIES)
    return FAMILIES[key]
