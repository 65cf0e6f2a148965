"""Settle what is observed, and try the network on each system before any job starts."""

from collections.abc import Sequence

from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.sections import ObservationsSection
from modelerror.study.config.model import PAPER_SWEEPS, PAPER_SYSTEM, Config
from modelerror.study.jobs.observing import Observing
from modelerror.systems.network import regular_sites
from modelerror.systems.protocol import Dynamics


def observing_of(config: Config) -> Observing:
    seen = config.observations
    sites = seen.count if seen.sites is None else tuple(seen.sites)
    return Observing(sites, seen.variance, seen.missing, seen.operator, seen.every)


def settle_observations(config: Config, systems: Sequence[Dynamics]) -> None:
    """Complete `config.observations` in place."""
    seen, sites = config.observations, min(system.sites for system in systems)
    if seen.every is not None:
        _check_every(seen, systems[0])
    elif seen.sites is not None:
        _check_sites(seen, sites)
    elif "count" not in seen.model_fields_set and config.system.name != PAPER_SYSTEM:
        seen.count = min(seen.count, sites)
    if seen.operator is None and seen.count > sites:
        raise InputError(
            f"observations.count = {seen.count}: must be at most the number of grid points, {sites}"
        )
    with prefix_errors("observations"):
        networks = [observing_of(config).network(system) for system in systems]
    if seen.operator is not None:
        _check_operator(config, networks[0].count, min(ObservationsSection().count, sites))
    for name, sweep in config.sweeps.items():
        swept = sweep.over.variance and name not in PAPER_SWEEPS
        if swept and not isinstance(seen.variance, float):
            raise InputError(
                f"sweeps.{name}.over.variance gives all observations one variance, where "
                "observations.variance has several; run one config for each set"
            )


def _check_every(seen: ObservationsSection, system: Dynamics) -> None:
    assert seen.every is not None
    if seen.sites is not None or seen.operator is not None:
        raise InputError(
            "observations.every chooses the grid points, so it takes no sites or operator"
        )
    with prefix_errors("observations"):
        count = len(regular_sites(system.state, seen.every))
    if seen.count not in (ObservationsSection().count, count):
        raise InputError(
            f"observations.count = {seen.count}, but observations.every gives {count} grid points; "
            "give one of them"
        )
    seen.count = count


def _check_sites(seen: ObservationsSection, sites: int) -> None:
    assert seen.sites is not None
    if seen.count not in (ObservationsSection().count, len(seen.sites)):
        raise InputError("observations.count and observations.sites differ; give one of them")
    if max(seen.sites) >= sites:
        raise InputError(
            f"observations.sites: the system has grid points 0 to {sites - 1}, not "
            f"{max(seen.sites)}"
        )
    if seen.operator is None and len(set(seen.sites)) < len(seen.sites):
        raise InputError(
            "observations.sites: a grid point is listed twice, each time with a variance"
        )
    seen.count = len(seen.sites)


def _check_operator(config: Config, count: int, usual: int) -> None:
    if config.observations.count not in (usual, ObservationsSection().count, count):
        raise InputError(
            f"observations.count = {config.observations.count}: the operator makes {count} "
            "observations; leave the key out"
        )
    config.observations.count = count
    if "paper" in config.outputs:
        raise InputError(
            "outputs: the paper's figures compare observed grid points with the others, so they "
            "take no observations.operator; ask for sweeps or ranking"
        )
