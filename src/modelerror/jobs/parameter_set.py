"""The settings that name a truth, and how any stage's settings are written down."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from modelerror.assimilation.method import Method
from modelerror.kernels.arrays import Array
from modelerror.storage.variables import DAYS_PER_TIME_UNIT
from modelerror.systems.catalogue import BUILT_IN, build
from modelerror.systems.protocol import Dynamics


@dataclass(frozen=True)
class ParameterSet:
    """A system with all its parameters, seen each `interval`."""

    seed: int
    system: str
    nature: Mapping[str, Any]  # the keywords of the system's constructor
    spin_up: float
    interval: float

    def dynamics(self) -> Dynamics:
        return build(self.system, self.nature, self.interval)

    @property
    def first_cycle(self) -> int:
        """The time of a nature run's first sample: one cycle after its spin-up."""
        return round(self.spin_up / self.interval) + 1

    @property
    def is_built_in(self) -> bool:
        return self.system in BUILT_IN

    def leads(self, cycles: Array) -> dict[str, Any]:
        """The coordinate `lead`. A user's system has no days, so its report goes by cycles."""
        coords: dict[str, Any] = {"lead": cycles * self.interval * DAYS_PER_TIME_UNIT}
        if not self.is_built_in:
            coords["lead_cycles"] = "lead", cycles
        return coords

    @property
    def where(self) -> str:
        """For messages."""
        given = ", ".join(f"{key} = {value}" for key, value in self.nature.items())
        return f" ({self.system}, {given})" if given else f" ({self.system})"


def written(settings: Any) -> Any:
    """Settings as plain data, for the files' attributes and for Snakemake's record of a job.

    `parameter_set` and `runs` are spread out. Fields that change no number are left out.
    """
    if isinstance(settings, Mapping):
        return {key: written(value) for key, value in settings.items()}
    if isinstance(settings, list | tuple):
        return [written(each) for each in settings]
    if isinstance(settings, Method):
        return _written_method(settings)
    if callable(settings):
        return f"{settings.__module__}:{settings.__qualname__}"
    if not is_dataclass(settings):
        return settings
    plain: dict[str, Any] = {}
    for field in fields(settings):
        if field.compare:
            value = written(getattr(settings, field.name))
            plain |= value if field.name in ("parameter_set", "runs") else {field.name: value}
    return plain


def _written_method(method: Method) -> dict[str, Any]:
    """Under the keys that every release has used, so that their files can be compared with it."""
    own = {key: getattr(method, key) for key in ("name", *Method.OWN_FIELDS)}
    theirs = method.users_class
    return (
        own
        | dict(method.shared)
        | {"treatment": written(theirs), "keywords": written(method.keywords)}
    )
