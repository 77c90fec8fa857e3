"""Measure the true size of the shipped tables where they are hardest pressed.

Fresh series are scored in batches, and judged by `mc.critical_value`, of which `mc.pvalue` is the
inverse, with d known and with d estimated.
The exit status is 1 if a size is off by more than 0.6 points, beyond Monte Carlo error, as some
are in "few-trimmed" and "type-two"; docs/accuracy.md says which.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Memory

import mcengine as mc
from check_size import RANGES, Size, failures
from mcengine._core.axes import describe, grid_points
from mcengine._core.layout import Array
from mcengine._simulation.experiment import Experiment, Purpose
from mcengine._statistics.catalogue import BUILT_IN

ROUND = 1024


class Corner(Size):
    """A size at 5%."""

    @property
    def tolerance(self) -> float:
        return 0.006


@dataclass(frozen=True)
class Design:
    """Series of one length, from each d, scored at every combination of the options."""

    family: str
    n: int
    d: tuple[float, ...]
    options: dict[str, list[Any]]
    rounds: int
    kind: int = 1

    @property
    def points(self) -> tuple[dict[str, Any], ...]:
        return tuple(BUILT_IN[self.family].complete(point) for point in grid_points(self.options))


def every(family: str, *names: str) -> dict[str, list[Any]]:
    """Return all the choices of some options."""
    return {axis.name: list(axis.choices) for axis in BUILT_IN[family].axes if axis.name in names}


def few_trimmed(n: int, rounds: int = 96) -> Design:
    """Return every trimming of up to 8 values that the tables serve, with a trend."""
    tau = [max((k + 0.5) / n, 0.04) for k in range(int(0.04 * n), 9)]
    options = {"trend": ["ct"], **every("kim", "functional", "alternative"), "tau": tau}
    return Design("kim", n, (-0.4, -0.27, -0.12, 0.07, 0.33, 0.73, 1.3), options, rounds)


def _type_two() -> Iterator[Design]:
    ratios = {**every("kim", "functional", "alternative"), "tau": [0.05, 0.1, 0.25]}
    yield Design("variance_ratio", 10_000, (-0.35, 0.65), {"trend": ["c", "ct"], **ratios}, 20, 2)
    yield Design("kim", 10_000, (0.25, 1.25), ratios, 20, 2)
    cusums = {**every("cusum_ratio", "functional"), "delta": [0.07, 0.2]}
    yield Design("cusum_ratio", 10_000, (-0.25, 0.35), cusums, 12, 2)
    yield Design("likelihood_ratio", 10_000, (0.75,), _LIKELIHOOD, 12, 2)
    yield Design("periodogram", 10_000, (0.4,), _BANDS, 12, 2)


_LIKELIHOOD = {**every("likelihood_ratio", "alternative"), "tau": [0.05, 0.1, 0.25]}
_BANDS = {"m_exponent": [0.65, 0.8], "q": [0.25, 0.5, 0.75]}
CORNERS = {
    "few-trimmed": [few_trimmed(n) for n in (104, 120, 131, 168, 211)],
    "periodogram": [
        Design("periodogram", n, (d,), _BANDS, 12) for n, d in ((30_000, 0.47), (10_000, 0.36))
    ],
    "likelihood": [
        Design("likelihood_ratio", 30_000, (d,), {"trend": [trend], **_LIKELIHOOD}, 12)
        for d, trend in ((-0.4, "c"), (1.4, "c"), (0.4, "ct"))
    ],
    "type-two": list(_type_two()),
}


def draw(
    family: str, n: int, d: Any, kind: int, points: Any, seed: int, first: int
) -> tuple[Array, Array]:
    """Return one round's scores[d, point, r], and the estimates of d that go with them."""
    processes = tuple(mc.Farima(each, kind=kind) for each in d)
    experiment = Experiment(
        BUILT_IN[family], n, processes, points, seed, ({},) * len(d), Purpose.STUDY
    )
    (chunk,) = experiment.run(first, first + ROUND)
    return chunk.scores, chunk.estimates[:, experiment.estimations()[1]]


def measure(design: Design, seed: int, keep: str | None = None) -> list[Size]:
    """Return the size at 5% of each cell. ``keep`` is a folder for the scores."""
    family = design.family
    statistic = BUILT_IN[design.family]
    sizes = []
    arguments = family, design.n, design.d, design.kind, design.points, seed + design.n
    kept = Memory(keep, verbose=0).cache(draw)
    rounds = [kept(*arguments, i * ROUND) for i in range(design.rounds)]
    for j, options in enumerate(design.points):
        point = {"n": design.n, **options, "kind": design.kind}
        nodes = statistic.memory(point).nodes
        (low, high) = RANGES[family][1]
        places = np.linspace(nodes[0], nodes[-1], 761)
        curve = mc.critical_value(family, 0.05, **point, d=places, method="calibrated")
        for i, d in enumerate(design.d):
            scores, estimates = np.concatenate([(s[i, j], e[i, j]) for s, e in rounds], axis=1)
            cases = {"known": mc.critical_value(family, 0.05, **point, d=d)}
            if low <= d <= high:
                cases["calibrated"] = np.interp(estimates, places, curve)
            for case, critical in cases.items():
                rate = float(np.mean(scores * statistic.factor(point) > critical))
                sizes.append(Corner(case, 0.05, point | {"d": d}, rate, len(scores)))
    return sizes


def report(name: str, sizes: list[Size]) -> None:
    """Print the range of the sizes, in percent, and where the worst one is."""
    for case in ("known", "calibrated"):
        if group := [size for size in sizes if size.case == case]:
            rates = 100 * np.array([size.rate for size in group])
            worst = group[np.abs(rates - 5).argmax()]
            beyond = np.sum(np.abs(rates - 5) > 0.6)
            print(
                f"{name}, {case}: {rates.min():.2f} to {rates.max():.2f}, standard error "
                f"{100 * worst.error:.2f}; {beyond} of {len(group)} cells off by over 0.6; "
                f"worst at {describe(worst.point)}",
                flush=True,
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corners", nargs="*", default=list(CORNERS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", metavar="FOLDER", help="keep the scores here, to resume")
    options = parser.parse_args()
    failed = False
    for name in options.corners:
        sizes = [s for design in CORNERS[name] for s in measure(design, options.seed, options.keep)]
        report(name, sizes)
        failed |= bool(failures(sizes))
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
