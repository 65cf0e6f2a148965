"""Draw the errors of inflation, the best standard treatment and the learned correction."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import BLACK, BLUE, PAGE, SKY
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.ranking.headline import SystemHeadline, comparisons_of
from modelerror.study.ranking.standings import PLAIN

_BARS = {
    "Inflation alone": "#BBBBBB",
    "Best standard treatment": SKY,
    "Learned correction": BLUE,
}


def draw(systems: xr.Dataset) -> Figure:
    drawn, comparisons = Figure((PAGE, 2.9)), comparisons_of(systems)
    axes = drawn.subplots()
    for place, comparison in enumerate(comparisons):
        methods = _inflation_alone(comparison), comparison.standard, comparison.learned
        for shift, method, (label, colour) in zip((-1, 0, 1), methods, _BARS.items(), strict=True):
            if method is not None:
                mean, _, high, _ = mean_interval(comparison.of(method), "seed")
                at, text = place + 0.27 * shift, "" if place else label
                axes.bar(at, mean, 0.26, yerr=high - mean, color=colour, label=text)
                repeats = comparison.of(method)
                axes.plot(at + 0.07 + 0 * repeats, repeats, ".", color=BLACK, markersize=2)
    names = [each.system.replace("–", "–\n") for each in comparisons]
    for place, comparison in enumerate(comparisons):
        if _inflation_alone(comparison) not in (PLAIN, None):
            names[place] += "\n(grey: RTPS)"
    axes.set_xticks(np.arange(len(names)), names)
    axes.set_ylabel("Analysis error; lower is better")
    if comparisons:
        drawn.legend(loc="outside upper center", ncols=3, handlelength=1.2, fontsize=8.5)
    else:
        axes.set_title("No system ranks both a learned correction and a standard treatment")
    return drawn


def _inflation_alone(comparison: SystemHeadline) -> str | None:
    """Return the method with fixed inflation or, if the repeats lack it, the one with RTPS."""
    repeated = comparison.errors["method"].values
    return next((method for method in (PLAIN, f"{PLAIN}_rtps") if method in repeated), None)
