"""The table of methods. A method is an analysis scheme plus a treatment: `letkf_tv`."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from modelerror.base.errors import InputError, nearest
from modelerror.base.own_code import import_class
from modelerror.treatments import bias, increments, inflation, learned, noise
from modelerror.treatments.base import Treatment

SCHEMES = ("etkf", "ensrf", "letkf")
TREATMENTS: dict[str, type] = {
    "": Treatment,
    "tc": increments.ConstantError,
    "tv": increments.SampledError,
    "additive": increments.ResampledError,
    "inflated": Treatment,  # δ acts on the ensemble, whatever the reading
    "rtps": inflation.RelaxedSpread,
    "adaptive": inflation.AdaptiveInflation,
    "sqrt": increments.SquareRootError,
    "ar1": increments.CorrelatedError,
    "learned": learned.LearnedCorrection,
    "online": learned.OnlineCorrection,
}
_RESERVED = tuple(TREATMENTS)  # a user's treatment may have taken any later name first
TREATMENTS |= {
    "noise": noise.AddedNoise,
    "enkfn": inflation.FiniteSize,
    "bias": bias.EstimatedBias,
    "em": increments.MaximizedError,
    "learned_closure": learned.ClosedModel,
}
# The same with b_m added, as `perturb` does, whatever the reading.
DERIVED = ("tc_derived", "tv_derived", "additive_derived", "sqrt_derived", "ar1_derived")
TREATMENTS |= {name: TREATMENTS[name.removesuffix("_derived")] for name in DERIVED}
PAPER_METHODS = ("etkf", "ensrf", "etkf_tc", "etkf_tv", "etkf_additive")

# A treatment's constructor receives those of these that it names.
SETTINGS = ("alpha", "relaxation", "memory", "noise_std", "degree")
OFFERED = (*SETTINGS, "statistics", "coefficients", "observed", "variance")
_BUILT_IN_ONLY = ("tc_alpha", "smoothing", "closure", "pieces", "em", "scales")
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
    keywords: tuple[tuple[str, Any], ...] = ()  # of that treatment, where they are not its defaults

    @property
    def scheme(self) -> str:
        return self.name.partition("_")[0]

    @property
    def kind(self) -> type:
        """The treatment's class."""
        if isinstance(self.treatment, str):
            return import_class(self.treatment)
        return self.treatment or TREATMENTS[self.name.partition("_")[2]]

    @property
    def needs(self) -> list[str]:
        """What the treatment takes of all that is offered."""
        offered = OFFERED if self.treatment else (*OFFERED, *_BUILT_IN_ONLY)
        return [name for name in _arguments(self.kind) if name in offered]

    @property
    def tunable(self) -> list[str]:
        names = {"inflation", "radius", *self.needs}
        if "smoothing" in self.needs:
            names.add("noise_length")
        return [name for name in TUNABLE if name in names]

    @property
    def own_keywords(self) -> dict[str, inspect.Parameter]:
        """The settings that a user's treatment has of its own."""
        return keywords_of(self.kind) if self.treatment else {}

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
        derived = self.treatment is None and self.name.partition("_")[2] in DERIVED
        return "derived" if derived else self.bias_sign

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
        return self.inflate == "ensemble" or self.name.partition("_")[2] == "inflated"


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


def spell(name: object) -> str:
    """`ETKF-TV` is `etkf_tv`."""
    return "_".join(str(name).lower().replace("-", " ").split())


def is_papers(name: str) -> bool:
    """Whether it is a method of the paper, with either sign of the bias."""
    return name.removesuffix("_derived") in PAPER_METHODS


def check_name(name: str, own: Mapping[str, Any]) -> None:
    """Refuse a method that is neither built in nor a scheme with one of the user's `own`."""
    known = [f"{s}_{t}".rstrip("_") for s in SCHEMES for t in [*TREATMENTS, *own]]
    if name not in known:
        raise InputError(f"unknown method {name!r}; {nearest(name, known)}")
    if name.removesuffix("_derived") in ("ensrf_tc", "letkf_tc") and "tc_derived" not in own:
        raise InputError(
            f"{name!r}: tc acts on the ETKF's gain only; use {name.replace('_tc', '_sqrt')}"
        )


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
