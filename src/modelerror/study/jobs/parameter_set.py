"""These settings name a truth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from modelerror.base.kernels.arrays import Array
from modelerror.base.long_names import DAYS_PER_TIME_UNIT
from modelerror.systems.catalogue import BUILT_IN, build
from modelerror.systems.protocol import Dynamics


@dataclass(frozen=True)
class ParameterSet:
    """A ParameterSet is a system with all its parameters, seen each `interval`."""

    seed: int
    system: str
    nature: Mapping[str, Any]  # the keywords of the system's constructor
    spin_up: float
    interval: float

    def dynamics(self) -> Dynamics:
        return build(self.system, self.nature, self.interval)

    @property
    def first_cycle(self) -> int:
        """Return the time of a nature run's first sample: one cycle after its spin-up."""
        return round(self.spin_up / self.interval) + 1

    @property
    def is_built_in(self) -> bool:
        return self.system in BUILT_IN

    def leads(self, cycles: Array) -> dict[str, Any]:
        """Return the coordinate `lead`.

        A user's system has no days, so its report goes by cycles.
        """
        coords: dict[str, Any] = {"lead": cycles * self.interval * DAYS_PER_TIME_UNIT}
        if not self.is_built_in:
            coords["lead_cycles"] = "lead", cycles
        return coords

    @property
    def where(self) -> str:
        """Name the system and its parameters, for a message."""
        given = ", ".join(f"{key} = {value}" for key, value in self.nature.items())
        return f" ({self.system}, {given})" if given else f" ({self.system})"
