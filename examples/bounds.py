"""Pesaran, Shin and Smith's bounds test for a relation between the levels of some series."""

from typing import Literal

import numpy as np

import mcengine as mc

#: For each case, the powers of time that are free, and those that are tested with the levels.
TERMS = {1: ([], []), 2: ([], [0]), 3: ([0], []), 4: ([0], [1]), 5: ([0, 1], [])}


def walk_and(columns, regressors: Literal["I(0)", "I(1)"] = "I(1)"):
    """The first series is a random walk. The two kinds of regressor give the two bounds."""
    return [mc.Farima(1)] + [mc.Farima(1 if regressors == "I(1)" else 0)] * (columns - 1)


@mc.statistic(process=walk_and, columns=3, batch=True, null="the levels are not related")
def bounds(x, *, case: Literal[1, 2, 3, 4, 5] = 3):
    steps = np.diff(x, axis=-2)
    rows = steps.shape[-2]
    time = np.broadcast_to(np.arange(rows)[:, None] / rows, steps[..., :1].shape)
    free_powers, tested_powers = TERMS[case]
    free = [steps[..., 1:], *(time**power for power in free_powers)]
    tested = [x[..., :-1, :], *(time**power for power in tested_powers)]
    r = np.linalg.qr(np.concatenate([*free, *tested, steps[..., :1]], axis=-1), mode="r")
    # The last column of R splits the sum of squares of the first series' steps by regressor.
    restrictions = x.shape[-1] + len(tested_powers)
    explained = np.sum(r[..., -1 - restrictions : -1, -1] ** 2, axis=-1)
    residual_variance = r[..., -1, -1] ** 2 / (rows - r.shape[-1] + 1)
    return explained / restrictions / residual_variance
