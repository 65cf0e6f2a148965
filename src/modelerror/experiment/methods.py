"""The table of methods. A method is a scheme, a treatment and perhaps RTPS: `letkf_tv_rtps`."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from modelerror.base.errors import InputError, nearest
from modelerror.base.own_code import import_class
from modelerror.treatments import (
    bias,
    damping,
    floors,
    increments,
    inflation,
    learned,
    noise,
    tendencies,
    varying_inflation,
)
from modelerror.treatments.base import Treatment

SCHEMES = ("etkf", "ensrf", "letkf")
TREATMENTS: dict[str, type] = {
    "": Treatment,
    "tc": increments.ConstantError,
    "tv": increments.SampledError,
    "additive": increments.ResampledError,
    "inflated": Treatment,  # δ acts on the ensemble, whatever the reading
    "adaptive": inflation.AdaptiveInflation,
    "sqrt": increments.SquareRootError,
    "ar1": increments.CorrelatedError,
    "learned": learned.LearnedCorrection,
    "online": learned.OnlineCorrection,
}
_RESERVED = (*TREATMENTS, "rtps")  # a user's treatment may have taken any later name first
TREATMENTS |= {
    "noise": noise.AddedNoise,
    "enkfn": inflation.FiniteSize,
    "bias": bias.EstimatedBias,
    "em": increments.MaximizedError,
    "learned_closure": learned.ClosedModel,
    "drag": damping.Drag,
    "regressed": damping.RegressedError,
    "debiased": damping.RemovedBias,
    "sppt": tendencies.PerturbedTendency,
    "gharamti": varying_inflation.VaryingInflation,
    "perfect": floors.PerfectModel,
    "fitted": floors.FittedModel,
}
# The same with b_m added, as `perturb` does, whatever the reading.
DERIVED = ("tc_derived", "tv_derived", "additive_derived", "sqrt_derived", "ar1_derived")
TREATMENTS |= {name: TREATMENTS[name.removesuffix("_derived")] for name in DERIVED}
PAPER_METHODS = ("etkf", "ensrf", "etkf_tc", "etkf_tv", "etkf_additive")

# A treatment's constructor receives those of these that it names.
SETTINGS = ("alpha", "relaxation", "memory", "noise_std", "degree")
OFFERED = (*SETTINGS, "statistics", "coefficients", "observed", "variance")
# The file that holds each of those that is made beforehand, by its folder and rule.
_FILES = {
    "statistics": "statistics",
    "regression": "regression",
    "coefficients": "learned",
    "closure": "closure",
    "em": "em",
    "fitted_closure": "fitted_closure",
}
_BUILT_IN_ONLY = ("tc_alpha", "smoothing", "pieces", "scales", "reach", "nature", *_FILES)
# What a user must have to use a method, from least to most.
NOTHING, ARCHIVE, RECORD = REQUIREMENTS = ("nothing", "an archive", "a long record")
FLOOR = "the truth"
TUNABLE = ("inflation", "radius", "alpha", "relaxation", "memory", "noise_std", "noise_length")
# These belong to the filter, even if a user's treatment has a keyword of the same name.
RUN_KEYS = ("inflation", "radius", "alpha", "members", "variance", *TUNABLE[3:])


@dataclass(frozen=True)
class Method:
    """A method and its settings. `treatment` is a user's class or its import path."""

    name: str = "etkf"
    members: int = 72
    variance: float | None = None  # in place of the network's, in a sweep
    inflation: float = 0.0
    radius: float | None = None
    alpha: float = 1.0
    relaxation: float = 0.5
    memory: float = 0.5
    noise_std: float = 0.03
    degree: int = 1
    inflate: str = "gain"
    taper: str = "gaspari_cohn"
    bias_sign: str = "printed"
    ensrf_gain: str = "shared"
    tc_alpha: str = "squared"
    noise_length: float = 0.0
    treatment: type | str | None = None
    keywords: tuple[tuple[str, Any], ...] = ()  # of the treatment, where they are not its defaults
    label: str | None = None  # under which the user gave their treatment

    @property
    def scheme(self) -> str:
        return self.name.partition("_")[0]

    @property
    def kind(self) -> type:
        """The treatment's class."""
        if isinstance(self.treatment, str):
            return import_class(self.treatment)
        if self.is_local_enkf_n:  # which is all in the scheme
            return Treatment
        return self.treatment or TREATMENTS[self.built_in or ""]

    @property
    def built_in(self) -> str | None:
        """The treatment's name, if it is one of ours."""
        return None if self.treatment else self.name.removesuffix("_rtps").partition("_")[2]

    @property
    def relaxes(self) -> bool:
        """Whether RTPS follows each analysis."""
        return self.name.endswith("_rtps") and self.name.partition("_")[2] != self.label

    @property
    def is_local_enkf_n(self) -> bool:
        return self.scheme == "letkf" and self.built_in == "enkfn"

    @property
    def is_floor(self) -> bool:
        """Whether it knows nature or the truth, and so is no competitor."""
        return self.built_in in ("perfect", "fitted")

    @property
    def needs(self) -> list[str]:
        """What the treatment takes of all that is offered."""
        offered = OFFERED if self.treatment else (*OFFERED, *_BUILT_IN_ONLY)
        return [name for name in _arguments(self.kind) if name in offered]

    @property
    def files(self) -> list[str]:
        """Those that must be made before it can run."""
        files = [_FILES[need] for need in self.needs if need in _FILES]
        return sorted([*files, "reanalysis"] if self.needs_increments else files)

    @property
    def requirement(self) -> str:
        if {"coefficients", "closure", "em"} & set(self.needs):
            return RECORD
        return ARCHIVE if {"statistics", "regression"} & set(self.needs) else NOTHING

    @property
    def tunable(self) -> list[str]:
        names = {"inflation", "radius", *self.needs}
        if "smoothing" in self.needs:
            names.add("noise_length")
        if self.relaxes:
            names.add("relaxation")
        return [name for name in TUNABLE if name in names]

    @property
    def own_keywords(self) -> dict[str, inspect.Parameter]:
        """The settings that the treatment has of its own."""
        if self.treatment:
            return keywords_of(self.kind)
        return {key: AMPLITUDES[key] for key in _arguments(self.kind) if key in AMPLITUDES}

    def is_whole(self, keyword: str) -> bool:
        """By its annotation, or else its default."""
        argument = self.own_keywords[keyword]
        if argument.annotation is not argument.empty:
            return argument.annotation in (int, "int")
        return isinstance(argument.default, int)

    def with_settings(self, settings: Mapping[str, Any]) -> "Method":
        """`settings` are fields of the method, or keywords of its treatment."""
        keywords = {key: settings[key] for key in self.own_keywords if key in settings}
        fields = {key: value for key, value in settings.items() if key not in keywords}
        return replace(self, **fields, keywords=tuple((dict(self.keywords) | keywords).items()))

    @property
    def sign(self) -> str:
        return "derived" if self.built_in in DERIVED else self.bias_sign

    @property
    def needs_increments(self) -> bool:
        return "statistics" in self.needs and (
            self.treatment is not None or self.kind is increments.ResampledError
        )

    @property
    def needs_covariance(self) -> bool:
        return self.kind in (increments.ConstantError, increments.SquareRootError)

    @property
    def inflates_ensemble(self) -> bool:
        return self.inflate == "ensemble" or self.built_in == "inflated"


@cache
def _arguments(kind: Any) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(kind).parameters)


def keywords_of(kind: type) -> dict[str, inspect.Parameter]:
    """Those of a treatment's constructor that are neither offered to it nor the filter's."""
    return {
        name: argument
        for name, argument in _arguments(kind).items()
        if argument.default is not argument.empty and name not in (*OFFERED, *RUN_KEYS)
    }


# The keywords that some of our treatments have of their own.
AMPLITUDES = keywords_of(damping.RegressedError)


def named(name: str, treatments: Mapping[str, Any]) -> Method:
    """With default settings, and with that of the user's `treatments` which it names."""
    whole = name.partition("_")[2]
    for label in (whole, whole.removesuffix("_rtps")):
        if label in treatments:
            return Method(name, treatment=treatments[label], label=label)
    return Method(name)


def spell(name: object) -> str:
    """`ETKF-TV` is `etkf_tv`."""
    return "_".join(str(name).lower().replace("-", " ").split())


def is_papers(name: str) -> bool:
    """Whether it is a method of the paper, with either sign of the bias."""
    return name.removesuffix("_derived") in PAPER_METHODS


def check_name(name: str, own: Mapping[str, Any]) -> None:
    """Refuse a method that is neither built in nor a scheme with one of the user's `own`."""
    known = [f"{s}_{t}".rstrip("_") for s in SCHEMES for t in [*TREATMENTS, *own]]
    if name not in known and name.removesuffix("_rtps") not in known:
        relaxed = [f"{plain}_rtps" for plain in known]
        raise InputError(f"unknown method {name!r}; {nearest(name, [*known, *relaxed])}")
    method = named(name, own)
    if method.built_in in ("tc", "tc_derived") and method.scheme != "etkf":
        raise InputError(
            f"{name!r}: tc acts on the ETKF's gain only; use {name.replace('_tc', '_sqrt')}"
        )


def refuse_floor(method: Method) -> None:
    if method.is_floor:
        raise InputError(f"{method.name} knows nature, so it can only be a reference in a ranking")


def check_treatment(label: str, kind: type) -> None:
    """Refuse a user's treatment that takes a built-in name or that we cannot construct."""
    if label in _RESERVED:
        raise InputError(f"{label!r} is a built-in treatment; choose another name")
    if not isinstance(kind, type) or not callable(getattr(kind, "correct", None)):
        raise InputError(f"{kind!r} must be a class with a method correct(ensemble, noise)")
    for name, argument in inspect.signature(kind).parameters.items():
        variadic = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if name not in OFFERED and argument.default is argument.empty and not variadic:
            raise InputError(
                f"{kind.__name__} needs {name!r}; give it a default, or ask for one of "
                f"{', '.join(OFFERED)}"
            )
