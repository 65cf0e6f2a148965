"""Map the model's error in one cycle and the learned correction, and draw the energy spectra."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.study.figures.closure import RUNS
from modelerror.study.figures.maps import draw_field, rows_of

_TITLES = "Model error in one cycle", "Learned correction", "Energy in long free runs"
_DECADES = 1e-8  # of the largest energy, below which a damped wave is not shown


def draw(closure_check: xr.Dataset) -> Figure:
    drawn, panels, names = rows_of(closure_check, "model_error")
    for layer, (row, name) in enumerate(zip(panels, names, strict=True)):
        fields = closure_check.isel(layer=layer)
        draw_field(row[0], fields["model_error"])
        draw_field(row[1], fields["correction"])
        _spectra(row[2], fields["energy"])
        row[0].set_ylabel(name)
    for axes, title in zip(panels[0], _TITLES, strict=True):
        axes.set_title(title)
    panels[-1, 2].set_xlabel("Waves along the longest side")
    drawn.legend(handles=list(panels[0, 2].lines), loc="outside lower center", ncols=3)
    return drawn


def _spectra(axes: Axes, energy: xr.DataArray) -> None:
    energy = energy.isel(ring=slice(1, None))
    energy = energy.where(energy > _DECADES * energy.sel(climate="nature").max())
    for name, (label, colour, dashes) in RUNS.items():
        curve = energy.sel(climate=name)
        axes.loglog(curve["ring"], curve, color=colour, linestyle=dashes, label=label)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(labelsize=6.5)
