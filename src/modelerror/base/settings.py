"""A method declares its settings with this class, and many share the settings below."""

import math
from dataclasses import dataclass
from typing import Any

from modelerror.base.errors import InputError


@dataclass(frozen=True)
class Setting:
    """The config's checks, the tuner and the table in the docs all read this declaration."""

    name: str
    meaning: str
    default: Any
    search: tuple[float, float] | None = None  # where the tuner looks, unless it is given a range
    neutral: float | str | None = None  # the value at which it has no effect, if there is one
    limits: tuple[float, float] | None = (0, math.inf)  # None if unknown, as for a user's keyword
    annotation: Any = float
    # A shared key that also sets it, like `alpha`. Result files hold the value under that key.
    alias: str | None = None
    is_shared: bool = False  # whether the config has a key of this name for all methods

    @property
    def key(self) -> str:
        """Return its name in result files."""
        return self.alias or self.name

    @property
    def is_whole(self) -> bool:
        return self.annotation in (int, "int")

    def check(self, value: Any) -> None:
        assert self.limits is not None
        least, most = self.limits
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"{value!r} must be a finite number")
        if self.is_whole and value != int(value):
            raise InputError(f"{value:g} must be a whole number")
        if not least <= value <= most:
            raise InputError(f"{value:g} must lie between {least:g} and {most:g}")


def _shared(name: str, meaning: str, default: Any, **more: Any) -> Setting:
    return Setting(name, meaning, default, is_shared=True, **more)


_ANY_UNIT = 1e30  # the upper limit of a setting that is in the user's own units

MEMBERS = _shared("members", "k, the ensemble size", 72, limits=(2, 10_000), annotation=int)
VARIANCE = _shared("variance", "R, in place of the network's own, in a sweep", None)
INFLATION = _shared(
    "inflation",
    "δ: the covariance is multiplied by 1 + δ",
    0.0,
    search=(0, 0.5),
    neutral=0,
    limits=(0, 1000),
)
RADIUS = _shared(
    "radius",
    "r, the localization radius in grid points",
    None,
    search=(1, 30),
    limits=(0, _ANY_UNIT),
)
ALPHA = _shared(
    "alpha", "α, the main amplitude of each treatment", 1.0, search=(0.003, 2), limits=(0, 1000)
)
RELAXATION = _shared(
    "relaxation",
    "the share of the lost spread that RTPS restores",
    0.5,
    search=(0, 1),
    neutral=0,
    limits=(0, 2),
)
MEMORY = _shared(
    "memory",
    "ρ, the correlation of the noise from one cycle to the next",
    0.5,
    search=(0, 0.95),
    neutral=0,
    limits=(0, 1),
)
NOISE_STD = _shared(
    "noise_std",
    "σ, the standard deviation of the noise added in each cycle",
    0.03,
    search=(0.003, 0.5),
    neutral=0,
    limits=(0, _ANY_UNIT),
)
NOISE_LENGTH = _shared(
    "noise_length",
    "the distance over which the noise is smoothed; 0 is white",
    0.0,
    search=(0, 4),
    neutral=0,
    limits=(0, _ANY_UNIT),
)
OUTLIER_THRESHOLD = _shared(
    "outlier_threshold",
    "reject an observation whose innovation exceeds so many times √(forecast + error variance)",
    None,
    limits=(1e-6, 1e6),
)
LAG = _shared(
    "lag",
    "smooth each analysis with the observations of so many later cycles",
    0,
    limits=(0, 1000),
    annotation=int,
)
DEGREE = _shared("degree", "the degree of the polynomial", 1, limits=(0, 5), annotation=int)

# The interpretations of the paper, from the config's `readings`.
INFLATE = _shared("inflate", "whether δ inflates the gain or the ensemble", "gain", annotation=str)
TAPER = _shared("taper", "the localization function Ω", "gaspari_cohn", annotation=str)
BIAS_SIGN = _shared(
    "bias_sign", "whether b_m is subtracted, added or left out", "printed", annotation=str
)
TC_ALPHA = _shared("tc_alpha", "whether α² P_m or α P_m is added", "squared", annotation=str)
ENSRF_GAIN = _shared(
    "ensrf_gain", "whether the inflated gain updates the deviations too", "shared", annotation=str
)

# A ranking has a column for each of these, and the tuner takes them in this order.
TUNABLE = {
    setting.name: setting
    for setting in (INFLATION, RADIUS, ALPHA, RELAXATION, MEMORY, NOISE_STD, NOISE_LENGTH)
}
# What a sweep can vary in any method. A user's keyword of the same name does not take them.
FILTER_KEYS = (MEMBERS.name, VARIANCE.name, *TUNABLE)


# Keys of `filter` that came after users' treatments could have a keyword of that name. Theirs wins.
NEWER_KEYS = (OUTLIER_THRESHOLD.name,)
