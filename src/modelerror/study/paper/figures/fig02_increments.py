"""Draw Fig. 2: the true model error beside the increments, for several intervals."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import segments_lost
from modelerror.evaluation.figures.style import BLACK, ORANGE, PAGE, PURPLE

_KINDS = {
    "true": ("True model error", BLACK, "-"),
    "observed": ("Increment, observed grid point", ORANGE, "--"),
    "unobserved": ("Increment, unobserved grid point", PURPLE, "-."),
}


def draw(diagnostics: list[xr.Dataset]) -> Figure:
    rows = math.ceil(len(diagnostics) / 2)
    drawn = Figure((PAGE, 0.3 + 2.2 * rows))
    for number, found in enumerate(diagnostics):
        axes = drawn.add_subplot(rows, min(2, len(diagnostics)), number + 1)
        for kind, (label, colour, dashes) in _KINDS.items():
            if kind != "unobserved" or not found["observed"].all():
                # The increments are several times wider, so wider bins show them with less noise.
                width = min(1 if kind == "true" else 4, found.sizes["bin"])
                density = found["density"].sel(kind=kind).coarsen(bin=width, boundary="trim").mean()
                axes.plot(density["bin"], density, color=colour, linestyle=dashes, label=label)
        share = (found["density"].cumsum("bin") / found["density"].sum("bin")).values
        inside = ((share > 0.04) & (share < 0.96)).any(axis=0)
        reach = np.abs(found["bin"].values[inside]).max(initial=1e-12)
        note = f"; {lost}" if (lost := segments_lost(found)) else ""
        axes.set_title(f"({chr(97 + number % 26)}) τ = {found['interval'].item():g}{note}")
        axes.text(
            0.97, 0.9, f"J = {found['overlap'].item():.2f}", ha="right", transform=axes.transAxes
        )
        axes.set(xlim=(-reach, reach), ylim=(0, None), ylabel="Probability density")
        axes.set_xlabel("Truth − forecast, or analysis − forecast")
    drawn.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return drawn
