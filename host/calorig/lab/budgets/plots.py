"""A budget's pictures: ranked bars, the Monte Carlo distribution, and a sweep."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from calorig.lab.budgets.result import Contribution, MonteCarlo, Result
from calorig.lab.study import significant
from calorig.support.plot import BLUE, COLOURS, GREEN, GREY, ORANGE, SKY, label, logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 20
_DISTRIBUTION_HEIGHT = 2.8


def height(result: Result) -> float:
    return 1.4 + 0.24 * len(_bars(result)) + (_DISTRIBUTION_HEIGHT if result.monte_carlo else 0)


def _bars(result: Result) -> list[Contribution]:
    return [item for item in result.contributions if item.u][:_MOST_BARS]


def single(result: Result, unit: str, quantity: str, figure: "Figure") -> None:
    if result.no_first_order and result.monte_carlo:
        return _distribution(figure.subplots(), result, result.monte_carlo, quantity)
    if result.monte_carlo:
        parts: Any = figure.subfigures(2, height_ratios=[height(result) - _DISTRIBUTION_HEIGHT, _DISTRIBUTION_HEIGHT])
        axes = parts[0].subplots()
        _distribution(parts[1].subplots(), result, result.monte_carlo, quantity)
    else:
        axes = figure.subplots()
    items = _bars(result)
    names = ["combined", *(label(f"{item.label} ({item.input})" if item.label else item.input, 48) for item in items)]
    sizes = [result.u, *(item.contribution for item in items)]
    bars = axes.barh(range(len(sizes)), sizes, color=[GREY] + [BLUE] * len(items))
    axes.bar_label(bars, [significant(size) for size in sizes], padding=3, fontsize=8)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=label(f"standard uncertainty{' / ' + unit if unit else ''}", 60), ylim=(len(sizes) - 0.4, -0.6))
    axes.set_xlim(0, 1.15 * max(sizes) or 1)
    axes.grid(False, axis="y")
    if len(items) == _MOST_BARS:
        axes.set_title(f"The {_MOST_BARS} largest contributions")


def _distribution(axes: "Axes", result: Result, found: MonteCarlo, quantity: str) -> None:
    edges = np.array(found.edges)
    if np.all(np.diff(edges) > 0):
        axes.stairs(found.shares / np.diff(edges), edges, fill=True, color=SKY, alpha=0.7, label="Monte Carlo")
        if result.u and found.first_order:
            z, dof = (edges - result.value) / result.u, min(result.dof or math.inf, 1e6)
            peak = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(dof * math.pi) / result.u
            axes.plot(edges, peak * (1 + z * z / dof) ** (-(dof + 1) / 2), color=ORANGE, label="first order")
    intervals: list[Any] = [
        ("symmetric", found.symmetric, BLUE, "-"),
        ("shortest", found.shortest, GREEN, ":"),
    ]
    if found.first_order:
        intervals.append(("first order", found.first_order, ORANGE, "--"))
    for name, ends, colour, dashes in intervals:
        words = f"{name}, {100 * found.coverage:g} %"
        axes.vlines(ends, 0, 1, colors=colour, linestyles=dashes, label=words, transform=axes.get_xaxis_transform())
    axes.set(xlabel=label(quantity), ylabel="probability density", yticks=[])
    axes.locator_params(axis="x", nbins=6)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _contribution(result: Result, name: str) -> float:
    """A step without first order leaves a gap in the line."""
    return next((item.contribution for item in result.contributions if item.input == name), math.nan)


def sweep(
    results: Sequence[Result], axis: Sequence[float], against: str, named: str, log: bool, figure: "Figure"
) -> None:
    order = sorted(range(len(axis)), key=axis.__getitem__)
    x, results = [axis[index] for index in order], [results[index] for index in order]
    relative = all(result.value for result in results)
    panels = figure.subplots(1 + relative, sharex=True, squeeze=False)[:, 0]
    style = "o-" if len(x) <= 40 else "-"
    panels[0].plot(x, [result.U for result in results], style, color="black", label="U", zorder=3)
    weight: Counter[str] = Counter()
    for result in results:
        weight.update({item.input: item.share_pct for item in result.contributions if item.share_pct})
    for rank, (name, _) in enumerate(weight.most_common(len(COLOURS))):
        parts = [one.k * _contribution(one, name) for one in results]
        panels[0].plot(
            x, parts, dashes=(9 - 1.5 * rank, 2), color=COLOURS[rank], linewidth=1.2, label=f"from {label(name, 20)}"
        )
    panels[0].set_ylabel(label(named))
    panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    if relative:
        panels[1].plot(x, [result.U / abs(result.value) for result in results], style, color="black")
        panels[1].set_ylabel("relative U")
    panels[-1].set_xlabel(label(against))
    for axes in panels:
        if log:
            logarithmic(axes, "x")
            logarithmic(axes, "y")
        else:
            axes.set_ylim(bottom=0)
    if log:  # what is a thousandth of U does not matter
        panels[0].set_ylim(bottom=max(panels[0].get_ylim()[0], min(result.U for result in results) / 1000))
