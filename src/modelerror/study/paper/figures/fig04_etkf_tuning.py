"""Draw Fig. 4: the ETKF over inflation and radius."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import COLUMN
from modelerror.study.paper.figures.tuning_maps import tuning_maps


def draw(etkf_tuning: xr.Dataset) -> Figure:
    return tuning_maps(etkf_tuning, 1.2 * COLUMN)
