"""All figures share these sizes, and a style for each method."""

import zlib
from pathlib import Path
from typing import Any

import matplotlib.style

from modelerror.evaluation.figures.labels import method_label

COLUMN, PAGE = 3.5, 7.2  # widths in inches
ERROR = r"RMSE / $\sigma_\mathrm{clim}$"

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
VERMILION, GREEN, BLUE, ORANGE = "#D55E00", "#009E73", "#0072B2", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
PALETTE = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK]
DASHES: list[Any] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]

PAPER_MARK: dict[str, Any] = {
    "marker": "*",
    "markersize": 10,
    "markerfacecolor": "#F0E442",
    "markeredgecolor": BLACK,
    "markeredgewidth": 0.7,
    "linestyle": "none",
    "clip_on": False,
    "zorder": 6,
}

_METHODS: dict[str, tuple[str, Any, str]] = {
    "etkf": (VERMILION, "--", "s"),
    "etkf_tc": (GREEN, "-.", "^"),
    "etkf_tv": (BLUE, "-", "o"),
    "ensrf": (BLACK, ":", "D"),
    "etkf_additive": (ORANGE, ":", "v"),
    "etkf_learned": (PURPLE, "-", "P"),
    "letkf_learned": (PURPLE, "--", "X"),
    "etkf_online": (SKY, "-", "P"),
    "letkf_online": (SKY, "--", "X"),
    "etkf_inflated": (VERMILION, "-", "p"),
    "etkf_rtps": (VERMILION, "-.", "<"),
    "etkf_adaptive": (VERMILION, ":", ">"),
    "letkf": (BLACK, "-", "h"),
    "etkf_sqrt": (GREEN, "-", "d"),
    "etkf_ar1": (BLUE, ":", "8"),
    "letkf_tv": (BLUE, "--", "X"),
    "ensrf_inflated": (BLACK, "--", "p"),
    "letkf_learned_closure": (PURPLE, "-.", "*"),
    "letkf_noise": (ORANGE, "-", "s"),
    "letkf_em": (ORANGE, "--", "D"),
    "letkf_enkfn": (BLACK, "-.", "<"),
    "letkf_rtps": (BLACK, ":", ">"),
    "letkf_bias": (GREEN, "--", "v"),
    "letkf_drag": (GREEN, "-", "o"),
    "letkf_regressed": (BLUE, "-.", "D"),
    "letkf_sppt": (ORANGE, "-.", "^"),
    "letkf_noise_rtps": (ORANGE, ":", ">"),
    "letkf_gharamti": (BLACK, "--", "d"),
    "letkf_augmented": (PURPLE, ":", "^"),
    "letkf_tv_augmented": (SKY, "-.", "v"),
    "letkf_regressed_uniform": (BLUE, "-", "s"),
    "letkf_perfect": (GREY, "-", "_"),
    "letkf_fitted": (GREY, "-.", "_"),
    "climatology": (GREY, ":", "_"),
    "fitted_to_truth": (GREY, "--", "_"),
}


def line_style(method: str, **changes: Any) -> dict[str, Any]:
    """Return the colour, dashes, marker and label that a method has in every figure."""
    code = zlib.crc32(method.encode())
    other = PALETTE[code % 7], DASHES[code % 5], "<>ph"[code % 4]
    colour, dashes, marker = _METHODS.get(method.removesuffix("_derived"), other)
    own = {"color": colour, "linestyle": dashes, "marker": marker, "label": method_label(method)}
    if method.endswith("_derived"):
        own["markerfacecolor"] = "white"
    if method == "etkf_additive":  # it lies on ETKF-TV, which must show through
        own |= {"markerfacecolor": "none", "markersize": 7, "linestyle": (0, (1, 4))}
    return own | changes


def paper_mark(method: str) -> dict[str, Any]:
    """Return the paper's star, edged in the colour of a method."""
    return PAPER_MARK | {"markeredgecolor": line_style(method)["color"], "markeredgewidth": 1.2}


def figure_style() -> Any:
    """Return a context in which figures take the style sheet."""
    return matplotlib.style.context(["default", Path(__file__).with_name("journal.mplstyle")])
