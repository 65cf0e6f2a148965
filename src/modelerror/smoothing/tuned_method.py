"""A ranked method, as the experiments here take it from the ranking."""

from dataclasses import dataclass
from pathlib import Path

from modelerror.assimilation.method import Method
from modelerror.stages.tuned import Tuning, settings_of_entry
from modelerror.storage import netcdf


@dataclass(frozen=True)
class Ranked:
    """What the rule `entry` is given for it."""

    method: Method
    tuning: Tuning

    def tuned_in(self, entry: Path) -> Method:
        return self.method.with_settings(settings_of_entry(netcdf.read(entry), self.tuning.ranges))
