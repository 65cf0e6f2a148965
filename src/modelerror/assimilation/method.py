"""A method consists of an analysis scheme, a treatment of model error, and their settings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from modelerror.assimilation.estimate import NOTHING, REQUIREMENTS, TRUTH, Estimate
from modelerror.assimilation.schemes.scheme import Scheme, SchemeOptions
from modelerror.base.settings import (
    BIAS_SIGN,
    ENSRF_GAIN,
    INFLATE,
    INFLATION,
    LAG,
    MEMBERS,
    OUTLIER_THRESHOLD,
    RADIUS,
    RELAXATION,
    TAPER,
    TUNABLE,
    VARIANCE,
    Setting,
)

# Every method has a value for these.
_COMMON = (MEMBERS, VARIANCE, INFLATION, RADIUS, INFLATE, TAPER)
# A treatment's keyword is stored with this prefix, since a user's may be named like a shared key.
_KEYWORD = "treatment."


@dataclass(frozen=True)
class Method:
    """`treatments.catalogue.method_named` makes one from a name like `letkf_tv_rtps`."""

    scheme: type[Scheme]
    treatment: Any  # a subclass of `BaseTreatment`, or the `UserTreatment` that stands for one
    # "derived" adds b_m whatever `bias_sign` says. "rtps" relaxes analyses to the prior spread.
    suffixes: tuple[str, ...] = ()
    # The value of each setting, as pairs so that a method can be hashed. Others have their default.
    values: tuple[tuple[str, Any], ...] = tuple((each.key, each.default) for each in _COMMON)

    @property
    def name(self) -> str:
        return "_".join(filter(None, [self.scheme.name, self.treatment.name, *self.suffixes]))

    @property
    def users_class(self) -> type | str | None:
        """Return the class of a user's treatment or its path, or None for a built-in one."""
        return getattr(self.treatment, "theirs", None)

    # The values of the settings

    def value(self, setting: Setting) -> Any:
        return dict(self.values).get(_place_of(setting), setting.default)

    @property
    def members(self) -> int:
        return self.value(MEMBERS)

    @property
    def variance(self) -> float | None:
        return self.value(VARIANCE)

    @property
    def inflation(self) -> float:
        return self.value(INFLATION)

    @property
    def radius(self) -> float | None:
        return self.value(RADIUS)

    @property
    def taper(self) -> str:
        return self.value(TAPER)

    @property
    def lag(self) -> int:
        return self.value(LAG)

    @property
    def bias_sign(self) -> str:
        return "derived" if "derived" in self.suffixes else self.value(BIAS_SIGN)

    @property
    def relaxes(self) -> bool:
        return "rtps" in self.suffixes

    @property
    def shared(self) -> dict[str, Any]:
        """Return the values that have a key in the config's `filter` or `readings`."""
        return {key: value for key, value in self.values if not key.startswith(_KEYWORD)}

    @property
    def keywords(self) -> dict[str, Any]:
        """Return the values of the settings that only the treatment has."""
        pairs = ((key, value) for key, value in self.values if key.startswith(_KEYWORD))
        return {key.removeprefix(_KEYWORD): value for key, value in pairs}

    def with_shared(self, values: Mapping[str, Any]) -> "Method":
        """Return a copy with other values for keys of the config's `filter` and `readings`."""
        return replace(self, values=tuple((dict(self.values) | dict(values)).items()))

    def with_settings(self, values: Mapping[str, Any]) -> "Method":
        """Return a copy with other values. A setting's own name wins over its alias."""
        own = self.own_settings
        by_key = {key: value for key, value in values.items() if key not in own}
        by_own_name = {_place_of(own[name]): values[name] for name in own if name in values}
        return self.with_shared(by_key | by_own_name)

    def scheme_options(self) -> SchemeOptions:
        return SchemeOptions(
            radius=self.radius,
            taper=self.taper,
            inflation=self.inflation,
            inflates_ensemble=self.value(INFLATE) == "ensemble" or self.treatment.inflates_ensemble,
            shared_gain=self.value(ENSRF_GAIN) == "shared",
        )

    # Which settings it has

    @property
    def settings(self) -> list[Setting]:
        """Return the settings of its scheme, its treatment and its suffixes."""
        rtps = [RELAXATION] if self.relaxes else []
        return [
            INFLATION,
            RADIUS,
            OUTLIER_THRESHOLD,
            *self.scheme.settings,
            *self.treatment.settings,
            *rtps,
        ]

    @property
    def setting_names(self) -> list[str]:
        """Return the names and the aliases of its settings."""
        return [key for each in self.settings for key in (each.name, each.alias) if key]

    @property
    def own_settings(self) -> dict[str, Setting]:
        """Return the settings to which the treatment gives a name of its own."""
        return {each.name: each for each in self.treatment.settings if not each.is_shared}

    @property
    def tunable(self) -> list[str]:
        """Return the shared keys that it takes and that can be tuned."""
        keys = {setting.key for setting in self.settings}
        return [key for key in TUNABLE if key in keys]

    def setting(self, key: str) -> Setting:
        """Find a setting by its name or alias. A user's keyword wins over a key of that name."""
        settings = [*self.treatment.settings, *self.settings]
        return next(each for each in settings if key in (each.name, each.alias))

    # What must be made before it can run

    @property
    def needs(self) -> dict[str, type[Estimate]]:
        return {need.name: need for need in self.treatment.needs}

    @property
    def files(self) -> list[str]:
        """Return the folders of the results that hold its estimates."""
        return sorted(folder for need in self.treatment.needs for folder in need.files())

    @property
    def requirement(self) -> str:
        """Return the most that any of its estimates asks of a user, such as a long record."""
        if self.treatment.is_reference:
            return TRUTH
        requirements = [need.requirement for need in self.treatment.needs]
        return max(requirements, key=REQUIREMENTS.index, default=NOTHING)


def _place_of(setting: Setting) -> str:
    """Return the key under which `Method.values` holds a setting."""
    return setting.key if setting.is_shared or setting.alias else _KEYWORD + setting.name
