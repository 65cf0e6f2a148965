"""Draw Fig. 1: Lyapunov spectra, and the leading exponent against the coupling."""

from itertools import cycle

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import BLACK, COLUMN, DASHES, GREY, PALETTE, PAPER_MARK
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.panels import curve


def draw(lyapunov: xr.Dataset) -> Figure:
    drawn = Figure((1.35 * COLUMN, 4.0))
    axes, exponents = drawn.subplots(), lyapunov["exponent"]
    spectra = exponents.dropna("coupling")
    for h, colour, dashes in zip(spectra["coupling"].values, cycle(PALETTE), cycle(DASHES)):
        found = mean_interval(spectra.sel(coupling=h), "block")
        curve(axes, found, color=colour, linestyle=dashes, label=f"h = {h:g}")
    axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    low, high = axes.get_ylim()
    axes.set(xlabel="Index i", ylabel=r"Lyapunov exponent $\gamma_i$ (per time unit)")
    axes.set_ylim(low, high + 0.3 * (high - low))
    axes.legend(loc="lower left")

    inset = axes.inset_axes((0.53, 0.71, 0.46, 0.28))
    curve(inset, mean_interval(exponents.isel(index=0), "block"), color=BLACK, marker="o", ms=2)
    inset.plot(1, paper.LEADING_EXPONENT, label="Paper's value", **PAPER_MARK)
    inset.axvline(paper.LEAST_CHAOTIC_COUPLING, color=GREY, linestyle=":", label="Paper's dip")
    inset.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    inset.set_xticks(range(0, int(exponents["coupling"].max()) + 1, 2))
    inset.set_ylabel(r"$\gamma_\mathrm{max}$")
    inset.legend(fontsize=6.5, handlelength=1.2, loc="upper right", borderaxespad=0)
    return drawn
