"""The simulation section of a paper on unit-root tests: section.tex, and its figure power.pdf."""

import warnings
from pathlib import Path

import numpy as np
from statsmodels.tsa.stattools import adfuller

import mcengine as mc


def root(x):
    """Return the least-squares root of each series, in a regression with a constant."""
    lagged = x[:, :-1] - x[:, :-1].mean(axis=1, keepdims=True)
    return np.sum(lagged * x[:, 1:], axis=1) / np.sum(lagged**2, axis=1)


@mc.statistic(tail="lower", d=1.0, batch=True)
def dickey_fuller(x):
    return x.shape[1] * (root(x) - 1)


@mc.statistic(tail="lower", d=1.0, batch=True)
def breitung(x):
    u = x - x.mean(axis=1, keepdims=True)
    return np.sum(u.cumsum(axis=1) ** 2, axis=1) / np.sum(u**2, axis=1) / x.shape[1] ** 2


@mc.statistic(returns="pvalue")
def adf(x):
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return adfuller(x)[1]  # as published: lags by AIC, and MacKinnon's p-value


def process(c, ma):
    return mc.LocalToUnity(c, innovations=mc.Farima(0, ma=ma))


def write_section(replications=1000):
    tests = [dickey_fuller, breitung, adf]
    design = {"n": 100, "ma": [-0.5, 0, 0.5], "replications": replications}
    size = mc.rejection_rate(tests, process, c=0, **design)
    power = mc.rejection_rate(tests, process, c=[5, 10, 20], size_adjusted={"c": 0}, **design)
    bias = mc.accuracy(root, process, c=[0, 5, 10, 20], truth=lambda c, n: 1 - c / n, **design)
    power.plot("c").figure.savefig("power.pdf")
    lines = [
        r"\documentclass{article} \usepackage{booktabs, graphicx} \begin{document}",
        size.to_latex(label="size"),
        power.to_latex(label="power", rows=["ma", "c"]),
        bias.to_latex(label="bias", rows=["ma", "c"]),
        r"\begin{figure} \includegraphics[width=\linewidth]{power} \end{figure} \end{document}",
    ]
    Path("section.tex").write_text("\n".join(lines))
    return size, power, bias


if __name__ == "__main__":
    print(*write_section(), sep="\n\n")
