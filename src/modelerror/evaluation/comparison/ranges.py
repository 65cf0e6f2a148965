"""Choose which of a method's settings `compare` tunes, and their ranges in the problem's units."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.settings import INFLATION, NOISE_LENGTH, NOISE_STD, RADIUS
from modelerror.systems.problem import Problem

_WIDEST_RADIUS = 30  # in distances between neighbours


def usual_ranges(method: Method, problem: Problem, scale: float) -> dict[str, tuple[float, float]]:
    """Return the ranges. `scale` is the standard deviation of the climate, in standard units."""
    ranges = {each.name: each.search for each in method.settings if each.search}
    ranges[INFLATION.name] = (0, 1)
    if method.relaxes:  # RTPS takes the place of inflation
        del ranges[INFLATION.name]
    if NOISE_STD.name in ranges:
        ranges[NOISE_STD.name] = (0.003 * scale, 0.5 * scale)

    distances = problem.state.geometry.distances(np.array([0]))
    distances = distances[(distances > 0) & np.isfinite(distances)]
    # An ensemble that is much larger than the state needs no localization.
    is_localized = len(distances) > 0 and 2 * problem.state.sites > method.members
    if is_localized and np.isfinite(problem.network.width):
        spacing = float(distances.min())
        ranges[RADIUS.name] = (spacing, min(2 * float(distances.max()), _WIDEST_RADIUS * spacing))
    else:
        del ranges[RADIUS.name]
    if is_localized and NOISE_LENGTH.name in ranges:
        ranges[NOISE_LENGTH.name] = (0, 4 * float(distances.min()))
    else:
        ranges.pop(NOISE_LENGTH.name, None)
    return ranges
