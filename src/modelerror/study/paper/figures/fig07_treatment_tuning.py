"""Draw Fig. 7: ETKF-TC and ETKF-TV over inflation and radius."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import COLUMN
from modelerror.study.paper.figures.tuning_maps import tuning_maps


def draw(treatment_tuning: xr.Dataset) -> Figure:
    return tuning_maps(treatment_tuning, 1.2 * COLUMN)
