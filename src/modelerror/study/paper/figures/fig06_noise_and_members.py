"""Draw Fig. 6: five methods against the observation error and the ensemble size."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import ERROR, GREY, PAGE, PAPER_MARK
from modelerror.study.figures import paper
from modelerror.study.figures.panels import BANDS, curves


def draw(observation_error: xr.Dataset, ensemble_size: xr.Dataset) -> Figure:
    drawn = Figure((PAGE, 3.5))
    left, right = drawn.subplots(1, 2)
    variances = observation_error["variance"].values
    own = variances**0.5 / observation_error["sigma_clim"].item()
    curves(left, observation_error["rmse_observed"], f"{ERROR}, observed grid points")
    # The limits are now fixed, so this line leaves the panel and does not squeeze the others.
    (level,) = left.plot(variances, own, color=GREY, linewidth=0.7, label="Observation error")
    left.set(title="(a)", xscale="log")
    left.set_xticks(variances, [f"{value:g}" for value in variances])
    left.minorticks_off()
    right.plot(paper.MEMBERS, paper.TUNED_SCORES["etkf"], label="The paper's ETKF", **PAPER_MARK)
    curves(right, ensemble_size["rmse"], f"{ERROR}, all grid points")
    right.set(title="(b)", xticks=ensemble_size["members"].values)
    star, *lines = right.get_legend_handles_labels()[0]
    drawn.legend(handles=[*lines, level, star], loc="outside lower center", ncols=4, title=BANDS)
    return drawn
