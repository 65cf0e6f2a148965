"""Draw Fig. 3: the true and the estimated covariance of the model error."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import segments_lost
from modelerror.evaluation.figures.style import BLACK, PAGE, PURPLE


def draw(diagnostics: list[xr.Dataset]) -> Figure:
    found, drawn = diagnostics[0], Figure((PAGE, 5.2))
    panels = drawn.subplot_mosaic([["true", "estimated"], ["share", "share"]], height_ratios=[3, 2])
    share = panels["share"]
    for letter, source, colour, dashes in [
        ("a", "true", BLACK, "o-"),
        ("b", "estimated", PURPLE, "s-."),
    ]:
        covariance, axes = found["covariance"].sel(source=source).values, panels[source]
        covariance = covariance / (np.abs(covariance).max() or 1)
        image = axes.imshow(covariance, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
        axes.set(xlabel="Site", ylabel="Site")
        axes.set_title(f"({letter}) {source.capitalize()}, τ = {found['interval'].item():g}")
        values = np.linalg.eigvalsh(covariance)[::-1]
        numbers = np.arange(1, len(values) + 1)
        share.plot(
            numbers, values / (values.sum() or 1), dashes, color=colour, label=source.capitalize()
        )
    drawn.colorbar(image, ax=axes, label="Covariance over its largest magnitude")
    share.set(xlabel="Eigenvalue number", ylabel="Share of the variance", ylim=(0, None))
    share.set_title("(c) Variance explained")
    share.legend()
    share.set_title(segments_lost(found), loc="right")
    return drawn
