"""Refuse at once a method that cannot run on a problem."""

from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes import localization
from modelerror.base.errors import InputError
from modelerror.systems.network import Network
from modelerror.systems.problem import Problem
from modelerror.systems.state import State

MOST_PAIRS = 2 * 10**7  # of a grid point and an observation that reaches it
MOST_GLOBAL_OBSERVATIONS = 4000
MOST_SMOOTHED_VALUES = 25 * 10**7  # lag × sites × members, which is 2 GB


def check_fit(method: Method, problem: Problem, dense: bool) -> None:
    """Raise InputError if the method cannot run. `dense` says whether P_m is held in full."""
    if not method.scheme.is_local:
        _check_global_size(method, problem)
    if method.treatment.needs_full_covariance and not dense:
        raise InputError(
            f"{method.name} needs all of P_m, too large at {problem.state.sites:,} grid points; "
            "use letkf_tv"
        )
    if method.lag * problem.state.sites * method.members > MOST_SMOOTHED_VALUES:
        raise InputError(
            f"lag = {method.lag} would hold so many ensembles of {problem.state.sites:,} grid "
            f"points and {method.members} members; the limit is {MOST_SMOOTHED_VALUES:,} values "
            "in all"
        )
    for need in method.treatment.needs:
        need.check(problem, method.name)
    _check_localization(method, problem.state, problem.network)
    method.treatment.check(method, problem)


def _check_global_size(method: Method, problem: Problem) -> None:
    sites, count = problem.state.sites, problem.network.count
    if sites * count > MOST_PAIRS or count > MOST_GLOBAL_OBSERVATIONS:
        local = "letkf_tv" if method.treatment.needs_full_covariance else f"l{method.name}"
        raise InputError(
            f"{method.name} is a global filter, for up to {MOST_GLOBAL_OBSERVATIONS:,} "
            f"observations and {MOST_PAIRS:,} grid points × observations; here they are {sites:,} "
            f"× {count:,}. Use {local} with a radius, and letkf as the reanalysis's method"
        )


def _check_localization(method: Method, state: State, network: Network) -> None:
    reach = localization.reach(method.radius, method.taper)
    if state.sites * network.count > MOST_PAIRS:
        if network.operator is None:
            pairs = state.geometry.count_pairs(network.sites, reach)
        else:
            pairs = network.geometry.count_pairs(network.rows, reach)
        if pairs > MOST_PAIRS:
            raise InputError(
                f"{method.name} with radius {method.radius} joins {pairs:,} grid points and "
                f"observations; the limit is {MOST_PAIRS:,}. Use it with a smaller radius"
            )
    if network.width > reach:
        raise InputError(
            f"{method.name} with radius {method.radius:g} must know where the observations lie; "
            "give the operator an attribute `positions`, or use no radius"
        )
