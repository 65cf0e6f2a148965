"""Warn about statistics that a few times dominate, or whose correction does harm."""

from collections.abc import Callable, Iterator

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.held_out import Skill
from modelerror.estimation.statistics.screening import RATIO, outlying

_DOMINANT = 0.25  # the share of the variance from which a few times get a warning
_HARMFUL = 0.005  # the share of the mean square by which a correction must raise it, to get one


def of_harm(name: str, skill: Skill) -> Iterator[str]:
    for part, gain in {"mean": skill.by_mean, "slope": skill.by_line - skill.by_mean}.items():
        if gain < -_HARMFUL:
            yield (
                f"the {part} of {name} makes things worse: at held-out times it adds {-gain:.1%} "
                f"of the increments' mean square. `perturb --alpha-{part} 0` leaves it out"
            )


def of_dominant_times(energy: Array, label: Callable[[int], str] | None = None) -> Iterator[str]:
    few = outlying(np.where(energy > 0, energy, np.nan))
    if few.any() and (share := energy[few].sum() / energy.sum()) > _DOMINANT:
        worst = int(energy.argmax())
        when = label(worst) if label else f"number {worst + 1}"
        yield (
            f"{few.sum()} of the {len(few)} times dominate the variance: they hold {share:.0%} "
            f"of it, with over {RATIO:g} times the median RMS. The largest is {when}. If the "
            "assimilation failed there, leave them out"
        )
