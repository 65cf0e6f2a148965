"""Draw our scores beside the paper's, at its tuned settings."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.figures.style import BLACK, BLUE, COLUMN, ERROR
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper


def draw(etkf_tuning: xr.Dataset, treatment_tuning: xr.Dataset) -> Figure:
    drawn = Figure((1.3 * COLUMN, 2.3))
    axes, labels = drawn.subplots(), []
    for row, (method, point) in enumerate(paper.OPTIMA.items()):
        scores = (etkf_tuning if method == "etkf" else treatment_tuning)["rmse"]
        theirs = axes.barh(row - 0.19, paper.TUNED_SCORES[method], 0.36, color="#BBBBBB")
        axes.bar_label(theirs, fmt="%.3f", padding=3)
        labels.append(f"{method_label(method)}\n{point_label(point)}")
        try:
            found = mean_interval(scores.sel({"method": method, **point}))
        except KeyError:  # the config leaves this point out
            continue
        ours = axes.barh(
            row + 0.19, found.mean, 0.36, xerr=found.high - found.mean, color=BLUE, ecolor=BLACK
        )
        lost = f"  ✕{found.lost.item()}" if found.lost else ""
        axes.bar_label(ours, [f"{found.mean.item():.3f}{lost}"], padding=3)
        axes.legend([theirs, ours], ["The paper", "Ours, with its 95% interval"], loc="lower right")
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel=f"{ERROR}; less is better", ylim=(len(labels) - 0.5, -0.5))
    axes.margins(x=0.15)
    return drawn
