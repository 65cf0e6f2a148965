"""Wilks's system is two-scale Lorenz-96 with few slow sites and a strong fast scale."""

from modelerror.base.errors import InputError
from modelerror.systems.lorenz96.system import Lorenz96


class Wilks(Lorenz96):
    def __init__(
        self,
        interval: float,
        slow_sites: int = 8,
        fast_per_slow: int = 32,
        forcing: float = 20.0,
        coupling: float = 1.0,
        time_ratio: float = 10.0,
        amplitude_ratio: float = 10.0,
        time_step: float = 0.002,
    ) -> None:
        if amplitude_ratio <= 0:
            raise InputError(f"amplitude_ratio = {amplitude_ratio:g}: must be positive")
        super().__init__(
            interval,
            slow_sites,
            fast_per_slow,
            forcing,
            coupling,
            time_ratio,
            amplitude_ratio,
            time_step,
        )
