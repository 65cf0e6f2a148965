"""The warnings that go with statistics."""

from collections.abc import Iterator

import numpy as np

from modelerror.archives.compute import suspects
from modelerror.archives.compute.judging import Skill
from modelerror.archives.compute.solvers import Solver
from modelerror.archives.describe.calendars import Times
from modelerror.archives.match.increment_plan import IncrementPlan
from modelerror.kernels.arrays import Array
from modelerror.statistics.screening import RATIO, outlying

_DOMINANT = 0.25  # the share of the variance from which a few times get a warning
_HARMFUL = 0.005  # the share of the mean square by which a correction must raise it, to get one


def warnings_of(plan: IncrementPlan, solver: Solver) -> Iterator[str]:
    yield from plan.warnings
    # Without slopes the summary alone says it: a noisy mean is usual, and P_m is still of use.
    if plan.has_slopes:
        for name, skill in solver.skills.items():
            yield from _harm(name, skill)
    for name, fill in solver.harmless_fills.items():
        yield (
            f"{name} holds {fill:.7g}, which is absurd beside its other values. Analyses and "
            "forecasts have it in the same places, so the increments there are zero; "
            f"{suspects.missing_flag(fill)} masks them"
        )
    yield from _dominant_times(solver.energy, plan.times)


def _harm(name: str, skill: Skill) -> Iterator[str]:
    for part, gain in {"mean": skill.by_mean, "slope": skill.by_line - skill.by_mean}.items():
        if gain < -_HARMFUL:
            yield (
                f"the {part} of {name} makes things worse: at held-out times it adds {-gain:.1%} "
                f"of the increments' mean square. `perturb --alpha-{part} 0` leaves it out"
            )


def _dominant_times(energy: Array, times: Times | None) -> Iterator[str]:
    few = outlying(np.where(energy > 0, energy, np.nan))
    if few.any() and (share := energy[few].sum() / energy.sum()) > _DOMINANT:
        worst = int(energy.argmax())
        when = times.clock.label(times.values[worst]) if times else f"number {worst + 1}"
        yield (
            f"{few.sum()} of the {len(few)} times dominate the variance: they hold {share:.0%} "
            f"of it, with over {RATIO:g} times the median RMS. The largest is {when}. If the "
            "assimilation failed there, leave them out"
        )
