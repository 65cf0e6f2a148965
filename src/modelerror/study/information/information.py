"""Draw the error of ETKF-TV over that of white noise, for each reanalysis and observing network."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from modelerror.evaluation.figures.style import BLACK, BLUE, GREEN, GREY, ORANGE, PAGE, VERMILION
from modelerror.evaluation.intervals import ConfidenceInterval, ratio_interval

COUNT = "observations.count"
WHITE_NOISE, INFLATION = "etkf_noise", "etkf"
# The sweeps that differ in their reanalysis, from the poorest to the best.
REANALYSES = {
    "paper_reanalysis": "The paper's reanalysis",
    "stable_reanalysis": "A reanalysis that does not diverge",
    "corrected_reanalysis": "A reanalysis whose model is corrected",
    "perfect_reanalysis": "The true model error",
}
SIGNS = {"etkf_tv": "printed", "etkf_tv_derived": "derived"}
_MARKS = [(VERMILION, "s"), (ORANGE, "^"), (GREEN, "D"), (BLUE, "o")]


def errors_of(sweep: xr.Dataset, method: str) -> xr.DataArray:
    """Return a method's errors on (count, realization). A blow-up counts as the climate's, 1."""
    errors = sweep["rmse"].sel({"method": method}, drop=True).fillna(1.0)
    others = [dim for dim in errors.dims if dim not in (COUNT, "realization")]
    return errors.squeeze(others, drop=True)


def over_white_noise(
    sweep: xr.Dataset, method: str, without_reanalysis: xr.Dataset
) -> ConfidenceInterval:
    return ratio_interval(errors_of(sweep, method), errors_of(without_reanalysis, WHITE_NOISE))


def draw(
    without_reanalysis: xr.Dataset,
    paper_reanalysis: xr.Dataset,
    stable_reanalysis: xr.Dataset,
    corrected_reanalysis: xr.Dataset,
    perfect_reanalysis: xr.Dataset,
) -> Figure:
    sweeps = [paper_reanalysis, stable_reanalysis, corrected_reanalysis, perfect_reanalysis]
    counts = without_reanalysis[COUNT].values
    drawn = Figure((PAGE, 3.6))
    titles = ["(a) Mean increment subtracted, as printed", "(b) Mean increment added, as derived"]
    for axes, method, title in zip(drawn.subplots(1, 2, sharey=True), SIGNS, titles, strict=True):
        ratios = [over_white_noise(without_reanalysis, INFLATION, without_reanalysis)]
        ratios += [over_white_noise(sweep, method, without_reanalysis) for sweep in sweeps]
        labels, marks = ["Inflation alone", *REANALYSES.values()], [(GREY, "x"), *_MARKS]
        shifts = np.linspace(-0.28, 0.28, len(ratios))
        for ratio, label, (colour, marker), shift in zip(
            ratios, labels, marks, shifts, strict=True
        ):
            places, half_widths = np.arange(len(counts)) + shift, ratio.high - ratio.mean
            axes.errorbar(places, ratio.mean, half_widths, fmt=marker, color=colour, label=label)
        axes.axhline(1, color=BLACK, linewidth=0.7, label="White noise")
        axes.set_xticks(range(len(counts)), counts)
        axes.set(title=title, xlabel="Observed grid points")
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(FixedLocator([0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5]))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    drawn.axes[0].set_ylabel("Error over that of white noise")
    drawn.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return drawn
