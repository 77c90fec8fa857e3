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
from .law import Law
from .least_squares import terms_at
from .ordering import in_order
from .settling import FEWEST, REFUSAL, Fit, fit_surface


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
        if ((lengths := as_numbers("n", n)) < self.lengths[0]).any():
            raise ValueError(
                f"n = {lengths.min():g} is below the surface, which starts at {self.lengths[0]}"
            )
        values = terms_at(lengths, self.powers) @ self.coefficients
        return values if values.ndim else float(values)

    def _title(self) -> str:
        return f"Response surface of {self._about}"

    def _rows(self) -> Rows:
        names = ["Limit" if self.fits else "1", *(f"1/n^{power:g}" for power in self.powers[1:])]
        cells = map(with_error, self.coefficients, self.standard_errors)
        freedom = len(self.lengths) - len(self.powers)
        return [
            *zip((name.removesuffix("^1") for name in names), cells, strict=True),
            ("Lengths", ", ".join(map(str, self.lengths))),
            ("Fits", f"{'yes' if self.fits else 'no'}; p = {self.pvalue:.2g} on {freedom} d.f."),
        ]


def _fit(law: Law, name: str, point: Point, levels: Any = ()) -> Fit:
    """Fit the table's own levels, and then further ones, at a point that lacks only n."""
    if len(n := np.array(law.axes["n"], float)) < FEWEST:
        raise OutsideTable(
            f"a response surface needs {FEWEST} values of n, and the table has {len(n)}"
        )
    for axis, value in point.items():
        if np.ndim(value):
            raise ValueError(f"a response surface takes one value of {axis}, not {value!r}")
    alphas, at = law.contents.alphas, {**point, "n": n[:, None]}
    values, errors = (law.smooth(k, np.append(alphas, levels), at) for k in (name, "smooth_errors"))
    return fit_surface(n, values, errors, alphas)


def response_surface(law: Law, alpha: Any, method: str, point: Point) -> Any:
    """Return the surface of one level, or the pair of a two-sided table."""
    if "n" in point:
        raise ValueError("a response surface spans all of n, so leave n out")
    alpha = law.check_alpha(checks.real("alpha", alpha))
    sides = {"lower ": 1 - alpha / 2, "upper ": alpha / 2} if law.two_sided else {"": alpha}
    fit = _fit(law, law.field(method), point, list(sides.values()))
    surfaces = []
    for i, side in enumerate(sides, -len(sides)):
        misses = "the values lie too far from it" if fit.pvalues[i] < REFUSAL else None
        objection = fit.objection or misses
        notes = [f"No surface fits: {objection}."] * bool(objection)
        notes += ["The law has ties, so this is the smooth line through its steps."] * bool(
            law.contents.steps
        )
        errors = np.sqrt(np.diag(fit.covariances[i]))
        used = errors > 0  # a level may leave out terms that others have
        about = f"the {side}{percent(alpha)} value of {law.statistic.name}"
        surface = ResponseSurface(
            fit.coefficients[i, used],
            errors[used],
            fit.powers[used],
            not objection,
            None if objection else float(fit.coefficients[i, 0]),
            float(fit.pvalues[i]),
            tuple(map(int, fit.lengths[fit.left_out[i] :])),
            alpha,
            tuple(notes),
            _about=about + f" ({describe(point)})" * bool(point),
        )
        surfaces.append(surface)
    return tuple(surfaces) if law.two_sided else surfaces[0]


def law_beyond(law: Law, name: str, point: Point) -> Law:
    """Return the surfaces' law at one point past a table's last n, as a table of one cell."""
    fit = _fit(law, name, {axis: value for axis, value in point.items() if axis != "n"})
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
    return Law(contents)
