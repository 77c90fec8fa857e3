"""Carrying the quantiles of a table's parts on into the far tail."""

from dataclasses import dataclass, replace

import numpy as np

from ..._core.layout import Array
from ..._processes.given_noise import is_function_of_noise
from ..._tables.contents import ALPHAS
from ..._tables.steps import Steps
from ..accumulator import State
from ..experiment import Experiment
from ..levels import FEWEST_BEYOND, alphas_for
from ..plan import KNOWN_LAW, Part
from ..recipe import Recipe
from ..scheduler.runner import Runner, count_done
from .calibrating import FarCalibration
from .crowd import Ending
from .depth import DepthScale
from .splitting import CROWDS, FarQuantiles, Splitting, split

#: A level with this many plain draws beyond it is left as they give it.
_ENOUGH_BEYOND = 100
_PILOT_CROWDS = 2
_WHY = {
    Ending.TIES: "the splitting stalled on tied values",
    Ending.NO_MIXING: "the splitting stopped mixing",
    Ending.NOT_FINITE: "the statistic was not finite on some paths further out",
}
_NOT_OF_NOISE = (
    "the process is not a function of Gaussian noise, so only more replications can go further"
)


def splittings(recipe: Recipe, part: Part) -> list[Splitting]:
    """List the splittings that a part takes, for a forecast of their work."""
    experiment = part.run.experiment
    if not _will_split(recipe, experiment):
        return []
    planned = []
    for point in range(len(experiment.points)):
        for sign in signs(recipe.statistic.tail):
            splitting = _splitting(recipe, experiment, point, sign)
            if "critical_values" in part.arrays:
                planned.append(splitting)
            if "calibrated" in part.arrays:
                planned += _calibrating(recipe, splitting)
    return planned


def far_work(recipe: Recipe, parts: list[Part]) -> float:
    """Return the rough cost of a table's far tails, in the unit of `Experiment.work`."""
    return sum(each.count * each.work for part in parts for each in splittings(recipe, part))


def signs(tail: str) -> list[int]:
    """Return 1 for an upper tail that rejects, and -1 for a lower one."""
    return {"upper": [1], "lower": [-1], "two-sided": [1, -1]}[tail]


def side_of(values: Array, tail: str, sign: int) -> Array:
    """Return a view of values[..., alpha] that begins at the far end of one tail."""
    return values[..., ::-1] if tail == "two-sided" and sign < 0 else values


def _join(replications: int) -> float:
    """Return the least level at which the plain draws stand alone."""
    return max(min(_ENOUGH_BEYOND / replications, 0.01), FEWEST_BEYOND / replications) * (1 - 1e-9)


def _will_split(recipe: Recipe, experiment: Experiment) -> bool:
    if recipe.least_level is None or recipe.least_level >= _join(recipe.first_round):
        return False
    return all(is_function_of_noise(process, experiment.n) for process in experiment.processes)


def _splitting(recipe: Recipe, experiment: Experiment, point: int, sign: int) -> Splitting:
    # A calibrated table has many true values, and smooths over them.
    crowds = CROWDS // 2 if recipe.method == "calibrated" else CROWDS
    return Splitting.of(experiment, point, sign, float(recipe.alphas[0]), crowds)


def _calibrating(recipe: Recipe, splitting: Splitting) -> list[Splitting]:
    """Return the pilot and the main splitting, at the true values that are served."""
    nodes = np.array(recipe.axes[str(recipe.statistic.null.estimated_axis)])
    (estimation,), _ = splitting.estimations()
    low, high = estimation.served or (nodes[0], nodes[-1])
    # The served range may end between two nodes.
    first = max(int(np.searchsorted(nodes, low + 1e-9)) - 1, 0)
    served = slice(first, int(np.searchsorted(nodes, high - 1e-9)) + 1)
    main = replace(splitting, processes=splitting.processes[served], known=splitting.known[served])
    return [replace(main, crowds=_PILOT_CROWDS), main]


@dataclass(frozen=True)
class _Shortfall:
    """Some cell has no value at the first ``levels`` of a table's alphas."""

    levels: int
    why: str


class Extension:
    """Extends the results of a recipe's parts to all of its alphas, and sees where they end."""

    def __init__(self, recipe: Recipe, runner: Runner) -> None:
        self._recipe = recipe
        self._runner = runner
        self._tail = recipe.statistic.tail
        self._alphas = recipe.alphas
        #: The levels that are split for. The largest keep the values of the plain draws.
        self._far = self._alphas[self._alphas <= max(2 * _join(recipe.first_round), 0.05)]
        self._shortfall = _Shortfall(0, "")

    def extend(self, part: Part, body: State) -> State:
        """Return a part's arrays[process, point, alpha], with NaN where they cannot be trusted."""
        arrays = {name: self._padded(body[name]) for name in {*KNOWN_LAW, *part.arrays}}
        self._smooth_ties(arrays["critical_values"], body)
        experiment = part.run.experiment
        if not _will_split(self._recipe, experiment):
            self._note_end(arrays["critical_values"], _NOT_OF_NOISE)
            return arrays
        for point in range(len(experiment.points)):
            for sign in signs(self._tail):
                of_cells = {
                    name: side_of(values[:, point], self._tail, sign)[:, : len(self._far)]
                    for name, values in arrays.items()
                }
                splitting = _splitting(self._recipe, experiment, point, sign)
                key = f"{part.run.key}-far-{point}-{'upper' if sign > 0 else 'lower'}"
                if "critical_values" in part.arrays:
                    self._extend_known(key, splitting, of_cells, count_done(body))
                if "calibrated" in part.arrays:
                    passes = _calibrating(self._recipe, splitting)
                    is_positive = bool((body["critical_values"][:, point] > 0).all())
                    logged = experiment.statistic.on_log_scale and is_positive
                    self._extend_calibrated(key, passes, of_cells, count_done(body), logged)
        return arrays

    @property
    def trusted(self) -> slice:
        """The alphas at which every cell has a value."""
        levels = self._shortfall.levels
        return slice(levels, len(self._alphas) - levels if self._tail == "two-sided" else None)

    def note(self) -> str | None:
        """Say why the table ends sooner than was asked, if it does."""
        if not self._shortfall.levels:
            return None
        least = self._alphas[self.trusted][0] * len(signs(self._tail))
        return (
            f"P-values end at {least:g}, and not at {self._recipe.smallest_alpha:g}: "
            f"{self._shortfall.why}."
        )

    def _padded(self, body: Array) -> Array:
        """Lay the values of the plain draws out over all the alphas."""
        plain = alphas_for(self._recipe.first_round, self._tail, self._recipe.least_plain_level)
        values = np.full((*body.shape[:-1], len(self._alphas)), np.nan)
        values[..., np.isin(self._alphas, plain)] = body
        return values

    def _smooth_ties(self, values: Array, body: State) -> None:
        """Past the body, give a tied law the line through its values and their p-values.

        No tally is read there, so the values must say how likely each tie is.
        """
        end = max(ALPHAS[0], FEWEST_BEYOND / count_done(body))
        is_far = np.minimum(self._alphas, 1 - self._alphas) < end * (1 - 1e-9)
        by_cell = values.reshape(-1, len(self._alphas))
        ties = body["ties"]
        for cell in np.unique(ties[:, 0]).astype(int):
            levels = is_far & np.isfinite(by_cell[cell])
            steps = Steps(ties[ties[:, 0] == cell, 1:])
            by_cell[cell, levels] = steps.quantiles(self._alphas[levels], self._tail, smooth=True)

    def _extend_known(self, key: str, splitting: Splitting, cells: State, count: int) -> None:
        far = split(self._runner, key, splitting, FarQuantiles(self._far))
        share = self._share_of_body(far["values"], count)
        errors = cells["standard_errors"]
        blended = np.hypot(_weighed(share, errors), _weighed(1 - share, far["errors"]))
        errors[:] = np.where(share == 1, errors, blended)
        self._blend(cells["critical_values"], far, splitting, count)

    def _extend_calibrated(
        self, key: str, splittings: list[Splitting], cells: State, count: int, logged: bool
    ) -> None:
        """Improve on the plug-in values with a pilot, and then calibrate what that gives."""
        nodes = np.array(self._recipe.axes[str(self._recipe.statistic.null.estimated_axis)])
        trial = cells["critical_values"]
        for name, splitting in zip(("pilot", "calibrated"), splittings, strict=True):
            scale = DepthScale.of(nodes, self._far, trial, splitting.sign, logged)
            if not scale.rises:
                self._note_end(cells["calibrated"], _WHY[Ending.TIES])
                return
            calibration = FarCalibration(self._far, scale, is_pilot=name == "pilot")
            far = split(self._runner, f"{key}-{name}", splitting, calibration)
            if np.isfinite(far["values"][0]).sum() > 1:
                trial = splitting.sign * far["values"]
        self._blend(cells["calibrated"], far, splitting, count)

    def _share_of_body(self, far: Array, count: int) -> Array:
        """Return the weight of the plain draws, which fades as they thin out past the join."""
        share = np.minimum(self._far / _join(count), 1.0)
        least = max(FEWEST_BEYOND / count, self._recipe.least_plain_level or 0.0)
        share[self._far < least * (1 - 1e-9)] = 0.0
        return np.where(np.isnan(far), 1.0, share)

    def _blend(self, values: Array, far: State, splitting: Splitting, count: int) -> None:
        """Join the far quantiles to values[process, alpha], in place and in order."""
        share = self._share_of_body(far["values"], count)
        body = splitting.sign * values
        # Written so, two equal values give that very value.
        between = far["values"] + _weighed(share, body - far["values"])
        outward = np.where(share == 1, body, between)
        values[:] = splitting.sign * np.maximum.accumulate(outward[:, ::-1], axis=1)[:, ::-1]
        worst = int(far["missing"].argmax())
        ending = Ending(far["endings"][worst] or Ending.NO_MIXING)
        self._note_end(values, f"at {splitting.where(worst, 0)}, {_WHY[ending]}")

    def _note_end(self, values: Array, why: str) -> None:
        is_missing = np.isnan(values[..., : len(self._far)])
        levels = int(is_missing.sum(axis=-1).max())
        if levels > self._shortfall.levels:
            self._shortfall = _Shortfall(levels, why)


def _weighed(share: Array, values: Array) -> Array:
    """Multiply, where a share of 0 cancels even a NaN."""
    return np.where(share > 0, share * values, 0.0)
