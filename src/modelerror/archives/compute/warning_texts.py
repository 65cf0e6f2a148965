"""Write the warnings that go with statistics."""

from collections.abc import Iterator

from modelerror.archives.compute import suspects
from modelerror.archives.compute.solvers import Solver
from modelerror.archives.match.increment_plan import IncrementPlan
from modelerror.estimation.statistics.warning_texts import of_dominant_times, of_harm


def warnings_of(plan: IncrementPlan, solver: Solver) -> Iterator[str]:
    yield from plan.warnings
    # Without slopes the summary alone says it: a noisy mean is usual, and P_m is still of use.
    if plan.has_slopes:
        for name, skill in solver.skills.items():
            yield from of_harm(name, skill)
    for name, fill in solver.harmless_fills.items():
        yield (
            f"{name} holds {fill:.7g}, which is absurd beside its other values. Analyses and "
            "forecasts have it in the same places, so the increments there are zero; "
            f"{suspects.missing_flag(fill)} masks them"
        )
    times = plan.times
    yield from of_dominant_times(
        solver.energy, None if times is None else lambda at: times.clock.label(times.values[at])
    )
