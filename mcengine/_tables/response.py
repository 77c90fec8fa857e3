"""A critical value as a function of n."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.axes import Point, describe
from .._core.layout import Array
from .._report.grids import with_error
from .._report.report import Report, Rows, percent
from .contents import CUSTOM, Contents
from .grid import OutsideTable, as_numbers
from .law import TabulatedLaw
from .lengths.least_squares import terms_at
from .lengths.ordering import in_order
from .lengths.settling import FEWEST, REFUSAL, SurfaceFit, fit_surface


@dataclass(frozen=True, repr=False, eq=False)
class ResponseSurface(Report):
    """A critical value as the sum of coefficients[j] / n^powers[j]. Call it with n, or an array.

    Attributes
    ----------
    coefficients, standard_errors : ndarray
        By weighted least squares. The errors allow for the draws that the lengths share, and that
        of the first for the other surfaces that fit almost as well.
    powers : ndarray
        0, 1, 2, ... or, for a law that settles slowly, 0, 0.5, 1, ...
    fits : bool
        If not, the coefficients are those of the nearest miss, and a note says what is wrong.
    limit : float or None
        The first coefficient, if the surface fits.
    pvalue : float
        Of the chi-square test of fit at this level.
    lengths : tuple of int
        The n that were fitted. The shortest are left out where they spoil the fit.
    alpha : float
    notes : tuple of str
    """

    coefficients: Array
    standard_errors: Array
    powers: Array
    fits: bool
    limit: float | None
    pvalue: float
    lengths: tuple[int, ...]
    alpha: float
    notes: tuple[str, ...]
    _about: str = field(kw_only=True)

    def __call__(self, n: Any) -> Any:
        if not self.fits:
            raise ValueError(self.notes[0])
        lengths = as_numbers("n", n)
        if (lengths < self.lengths[0]).any():
            raise ValueError(
                f"n = {lengths.min():g} is below the surface, which starts at {self.lengths[0]}"
            )
        values = terms_at(lengths, self.powers) @ self.coefficients
        return values if values.ndim else float(values)

    def _title(self) -> str:
        return f"Response surface of {self._about}"

    def _rows(self) -> Rows:
        names = ["Limit" if self.fits else "1", *(f"1/n^{power:g}" for power in self.powers[1:])]
        cells = map(with_error, self.coefficients, self.standard_errors, strict=True)
        freedom = len(self.lengths) - len(self.powers)
        return [
            *zip((name.removesuffix("^1") for name in names), cells, strict=True),
            ("Lengths", ", ".join(map(str, self.lengths))),
            ("Fits", f"{'yes' if self.fits else 'no'}; p = {self.pvalue:.2g} on {freedom} d.f."),
        ]


def _fit(law: TabulatedLaw, field: str, point: Point, more_levels: Any = ()) -> SurfaceFit:
    """Fit the table's own levels, and then further ones, at a point that lacks only n."""
    n = np.array(law.axes["n"], float)
    if len(n) < FEWEST:
        raise OutsideTable(
            f"a response surface needs {FEWEST} values of n, and the table has {len(n)}"
        )
    for axis, value in point.items():
        if np.ndim(value):
            raise ValueError(f"a response surface takes one value of {axis}, not {value!r}")
    levels = np.append(law.contents.alphas, more_levels)
    at_each_length = {**point, "n": n[:, None]}
    values = law.smooth(field, levels, at_each_length)
    errors = law.smooth("smooth_errors", levels, at_each_length)
    return fit_surface(n, values, errors, law.contents.alphas)


def response_surface(law: TabulatedLaw, alpha: Any, method: str, point: Point) -> Any:
    """Return the surface of one level, or the pair of a two-sided table."""
    if "n" in point:
        raise ValueError("a response surface spans all of n, so leave n out")
    alpha = law.check_alpha(checks.real("alpha", alpha))
    levels = [1 - alpha / 2, alpha / 2] if law.two_sided else [alpha]
    fit = _fit(law, law.field(method), point, levels)
    what = f"{percent(alpha)} value of {law.statistic.name}"
    if point:
        what += f" ({describe(point)})"
    if not law.two_sided:
        return _at_level(law, fit, -1, alpha, f"the {what}")
    lower = _at_level(law, fit, -2, alpha, f"the lower {what}")
    upper = _at_level(law, fit, -1, alpha, f"the upper {what}")
    return lower, upper


def _at_level(
    law: TabulatedLaw, fit: SurfaceFit, level: int, alpha: float, about: str
) -> ResponseSurface:
    """Return the surface of the level with this index in the fit."""
    objection = fit.objection
    if not objection and fit.pvalues[level] < REFUSAL:
        objection = "the values lie too far from it"
    notes = []
    if objection:
        notes.append(f"No surface fits: {objection}.")
    if law.contents.steps:
        notes.append("The law has ties, so this is the smooth line through its steps.")
    errors = np.sqrt(np.diag(fit.covariances[level]))
    used = errors > 0  # a level may leave out terms that others have
    return ResponseSurface(
        coefficients=fit.coefficients[level, used],
        standard_errors=errors[used],
        powers=fit.powers[used],
        fits=not objection,
        limit=None if objection else float(fit.coefficients[level, 0]),
        pvalue=float(fit.pvalues[level]),
        lengths=tuple(map(int, fit.lengths[fit.left_out[level] :])),
        alpha=alpha,
        notes=tuple(notes),
        _about=about,
    )


def law_beyond(law: TabulatedLaw, field: str, point: Point) -> TabulatedLaw:
    """Return the surfaces' law at one point past a table's last n, as a table of one cell."""
    fit = _fit(law, field, {axis: value for axis, value in point.items() if axis != "n"})
    if fit.objection:
        raise OutsideTable(f"n = {point['n']:g} is past the table, and {fit.objection}")
    values, errors = fit.at(np.array([point["n"]]))
    last, _ = fit.at(fit.lengths[-1:])
    held = law.contents
    recipe = {"family": CUSTOM, "function": "", "axes": {"n": [2]}, "extrapolate": False}
    contents: Contents = replace(
        held,
        recipe=held.recipe | recipe,
        critical_values=in_order(values, errors, last, law.tail),
        standard_errors=errors,
        calibrated=None,
        ties=None,
    )
    return TabulatedLaw(contents)
