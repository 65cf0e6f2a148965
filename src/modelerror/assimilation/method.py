"""A method: an analysis scheme, a treatment of model error, and the values of their settings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from modelerror.assimilation.estimate import NOTHING, REQUIREMENTS, TRUTH, Estimate
from modelerror.assimilation.schemes.etkf import ETKF
from modelerror.assimilation.schemes.scheme import Scheme, SchemeOptions
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.settings import (
    BIAS_SIGN,
    ENSRF_GAIN,
    INFLATION,
    LAG,
    OUTLIER_THRESHOLD,
    RADIUS,
    RELAXATION,
    TUNABLE,
    Setting,
)


@dataclass(frozen=True)
class Method:
    """`treatments.catalogue.method_named` makes one from a name like `letkf_tv_rtps`."""

    scheme: type[Scheme] = ETKF
    treatment: Any = BaseTreatment  # a subclass, or the `UserTreatment` that stands for one
    # "derived" adds b_m whatever `bias_sign` says. "rtps" relaxes analyses to the prior spread.
    suffixes: tuple[str, ...] = ()
    members: int = 72
    variance: float | None = None  # in place of the network's, in a sweep
    inflation: float = 0.0
    radius: float | None = None
    inflate: str = "gain"
    taper: str = "gaspari_cohn"
    # As pairs, so that a method can be hashed. What is absent has its default.
    shared: tuple[tuple[str, Any], ...] = ()  # the values of shared settings, like alpha
    keywords: tuple[tuple[str, Any], ...] = ()  # and of the treatment's own

    OWN_FIELDS = ("members", "variance", "inflation", "radius", "inflate", "taper")

    @property
    def users_class(self) -> type | str | None:
        """The class of a user's treatment, or its path. None for a built-in one."""
        return getattr(self.treatment, "theirs", None)

    @property
    def name(self) -> str:
        return "_".join(filter(None, [self.scheme.name, self.treatment.name, *self.suffixes]))

    @property
    def relaxes(self) -> bool:
        return "rtps" in self.suffixes

    @property
    def lag(self) -> int:
        return self.value(LAG)

    @property
    def bias_sign(self) -> str:
        return "derived" if "derived" in self.suffixes else self.value(BIAS_SIGN)

    @property
    def needs(self) -> dict[str, type[Estimate]]:
        return {need.name: need for need in self.treatment.needs}

    @property
    def files(self) -> list[str]:
        """The folders of the results that must be made before it can run."""
        return sorted(folder for need in self.treatment.needs for folder in need.files())

    @property
    def requirement(self) -> str:
        """The most that any of its needs asks of a user."""
        if self.treatment.is_reference:
            return TRUTH
        requirements = [need.requirement for need in self.treatment.needs]
        return max(requirements, key=REQUIREMENTS.index, default=NOTHING)

    @property
    def settings(self) -> list[Setting]:
        """All that it takes, but for the ensemble size."""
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
        """All that its settings answer to: their names and their aliases."""
        return [key for each in self.settings for key in (each.name, each.alias) if key]

    @property
    def own_settings(self) -> dict[str, Setting]:
        """Those to which the treatment gives a name of its own."""
        return {each.name: each for each in self.treatment.settings if not each.is_shared}

    @property
    def tunable(self) -> list[str]:
        """The shared keys that it takes and that can be tuned."""
        keys = {setting.key for setting in self.settings}
        return [key for key in TUNABLE if key in keys]

    def setting(self, key: str) -> Setting:
        """By its name or its alias. A user's keyword wins over a key of the same name."""
        settings = [*self.treatment.settings, *self.settings]
        return next(each for each in settings if key in (each.name, each.alias))

    def value(self, setting: Setting) -> Any:
        if not setting.is_shared and not setting.alias:
            return dict(self.keywords).get(setting.name, setting.default)
        if setting.key in self.OWN_FIELDS:
            return getattr(self, setting.key)
        return dict(self.shared).get(setting.key, setting.default)

    def with_shared(self, values: Mapping[str, Any]) -> "Method":
        """With other values for keys of the config's `filter` and `readings`."""
        own_fields = {key: value for key, value in values.items() if key in self.OWN_FIELDS}
        others = {key: value for key, value in values.items() if key not in self.OWN_FIELDS}
        return replace(self, **own_fields, shared=tuple((dict(self.shared) | others).items()))

    def with_settings(self, values: Mapping[str, Any]) -> "Method":
        """With other values for any settings. A setting's own name wins over its alias."""
        own = self.own_settings
        shared = {key: values[key] for key in values if key not in own}
        keywords = dict(self.keywords)
        for name, setting in own.items():
            if name in values and setting.alias:
                shared[setting.alias] = values[name]
            elif name in values:
                keywords[name] = values[name]
        return replace(self.with_shared(shared), keywords=tuple(keywords.items()))

    def untreated(self, scheme: type[Scheme] | None = None) -> "Method":
        """The plain filter with the same ensemble size, inflation and localization."""
        return replace(
            self, scheme=scheme or self.scheme, treatment=BaseTreatment, suffixes=(), keywords=()
        )

    def scheme_options(self) -> SchemeOptions:
        inflates_ensemble = self.inflate == "ensemble" or self.treatment.inflates_ensemble
        shared_gain = self.value(ENSRF_GAIN) == "shared"
        return SchemeOptions(
            self.radius, self.taper, self.inflation, inflates_ensemble, shared_gain
        )
