"""These settings name an observing network."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modelerror.base import loaded
from modelerror.base.own_code import call_users_code, import_class, module_of
from modelerror.systems.network import Network, direct, indirect, regular_sites
from modelerror.systems.protocol import Dynamics


@dataclass(frozen=True)
class Observing:
    sites: int | tuple[int, ...]  # so many equally spaced sites, or these
    variance: float | list[float] | Mapping[str, float]
    missing: float = 0.0
    operator: str | None = None  # as module:Class
    every: int | Mapping[str, int] | None = None  # in place of `sites`

    def network(self, dynamics: Dynamics) -> Network:
        listed = None if isinstance(self.sites, int) else np.array(self.sites)
        if self.operator is not None:
            operator = import_class(self.operator)
            if isinstance(operator, type):
                with loaded.watching(module_of(self.operator)):
                    operator = call_users_code(operator, f"{operator.__name__}()")
            loaded.note_declared(module_of(self.operator), operator)
            example = dynamics.examples(1)[0]
            return indirect(dynamics.state, operator, example, self.variance, self.missing, listed)
        sites = np.array(self.sites)
        if self.every is not None:
            sites = regular_sites(dynamics.state, self.every)
        elif isinstance(self.sites, int):
            sites = np.arange(self.sites) * dynamics.sites // self.sites
        return direct(dynamics.state, sites, self.variance, self.missing)
