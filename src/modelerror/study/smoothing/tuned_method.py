"""Take a tuned method from the ranking, for the experiments in this package."""

from dataclasses import dataclass, replace
from pathlib import Path

from modelerror.assimilation.method import Method
from modelerror.base import netcdf
from modelerror.base.settings import MEMORY
from modelerror.study.stages.tuned import TuningPlan, settings_of_entry, tune_on_training


@dataclass(frozen=True)
class Ranked:
    """Ranked holds a method and its tuning plan, as the rule `entry` is given them."""

    method: Method
    tuning: TuningPlan

    def tuned_in(self, entry: Path) -> Method:
        return self.method.with_settings(settings_of_entry(netcdf.read(entry), self.tuning.ranges))

    def starting_from(self, entry: Path) -> "Ranked":
        start = settings_of_entry(netcdf.read(entry), self.tuning.ranges)
        return replace(self, tuning=replace(self.tuning, starts=[start]))

    def with_memory(self, memory: float, entry: Path, training: Path, **estimates: Path) -> Method:
        """Return the method with this memory, and its other settings retuned from `entry`."""
        best = self.tuned_in(entry)
        others = {key: ends for key, ends in self.tuning.ranges.items() if key != MEMORY.name}
        start = {key: best.value(best.setting(key)) for key in others}
        tuning = replace(self.tuning, ranges=others, starts=[start])
        return tune_on_training(
            best.with_shared({MEMORY.name: memory}), tuning, training, **estimates
        )
