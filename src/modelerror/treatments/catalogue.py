"""Find a method by its name: a scheme, a treatment and perhaps suffixes, as in `letkf_tv_rtps`."""

import importlib
import inspect
import os
import pkgutil
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.ensrf import EnSRF
from modelerror.assimilation.schemes.etkf import ETKF
from modelerror.assimilation.schemes.letkf import LETKF
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.errors import InputError, prefix_errors, suggest_nearest
from modelerror.base.settings import BIAS_SIGN, LAG, Setting
from modelerror.estimation.learned import LearnedEstimate
from modelerror.treatments.user import UserTreatment

SCHEMES = (ETKF, EnSRF, LETKF)
# A user's treatment may take any other name, so that a new built-in one breaks no user's config.
_RESERVED = (
    "",
    "tc",
    "tv",
    "additive",
    "inflated",
    "adaptive",
    "sqrt",
    "ar1",
    "learned",
    "online",
    "rtps",
)

UsersTreatments = Mapping[str, type | str]  # by name: each a class, or its path as module:Class


@cache
def built_in_treatments() -> dict[str, type[BaseTreatment]]:
    """Find the treatments in all modules of this package, so that a new one needs no entry."""
    treatments = {"": BaseTreatment}
    for found in pkgutil.iter_modules([os.path.dirname(__file__)]):
        module = importlib.import_module(f"{__package__}.{found.name}")
        for _, member in inspect.getmembers(module, inspect.isclass):
            if issubclass(member, BaseTreatment) and "name" in vars(member):
                other = treatments.setdefault(member.name, member)
                if other is not member:
                    raise InputError(f"{member} and {other} are both named {member.name!r}")
    return treatments


def built_in_settings() -> dict[str, Setting]:
    """Return `lag`, and the settings to which a built-in treatment gives a name of its own."""
    every = (
        setting for treatment in built_in_treatments().values() for setting in treatment.settings
    )
    return {LAG.name: LAG} | {setting.name: setting for setting in every if not setting.is_shared}


def find_method(name: str, own: UsersTreatments | None = None) -> Method | None:
    """Return the method with its default settings, or None if there is no such method."""
    return _all_methods(tuple((own or {}).items())).get(name)


@lru_cache(maxsize=16)
def _all_methods(own: tuple[tuple[str, type | str], ...]) -> dict[str, Method]:
    variants: list[tuple[Any, tuple[str, ...]]] = []
    for treatment in built_in_treatments().values():
        variants += [(treatment, ()), (treatment, ("rtps",))]
        if BIAS_SIGN in treatment.settings:
            variants += [(treatment, ("derived",)), (treatment, ("derived", "rtps"))]
    # Of two methods with one name, the later stays: a user's, and of theirs the one without RTPS.
    for suffixes in [("rtps",), ()]:
        variants += [(UserTreatment(label, theirs), suffixes) for label, theirs in own]
    methods = (Method(scheme, *variant) for scheme in SCHEMES for variant in variants)
    return {method.name: method for method in methods}


def method_named(name: str = "etkf", own: UsersTreatments | None = None, **settings: Any) -> Method:
    """Return the method of this name, or raise InputError. `own` are the user's treatments."""
    method = find_method(name, own)
    if method is None:
        known = sorted(_all_methods(tuple((own or {}).items())), key=lambda each: each.count("_"))
        raise InputError(f"unknown method {name!r}; {suggest_nearest(name, known)}")
    if method.users_class is None:
        with prefix_errors(repr(name)):
            method.treatment.adapt_scheme(method.scheme)
    return method.with_settings(settings)


def own_settings_of(method: Method, own: UsersTreatments) -> dict[str, Setting]:
    """Return `method.own_settings`, less any with an alias whose name a user's keyword has.

    The keyword keeps its name, and the alias still reaches the built-in setting.
    """
    theirs = keywords_of(own)
    settings = method.own_settings.items()
    return {name: setting for name, setting in settings if not (setting.alias and name in theirs)}


def keywords_of(own: UsersTreatments) -> dict[str, Setting]:
    """Return the settings that a user's treatments have of their own."""
    methods = (Method(ETKF, UserTreatment(label, theirs)) for label, theirs in own.items())
    return {name: setting for method in methods for name, setting in method.own_settings.items()}


def check_treatment(label: str, theirs: type | str) -> None:
    if label in _RESERVED:
        raise InputError(f"{label!r} is a built-in treatment; choose another name")
    UserTreatment(label, theirs).check_class()


def refuse_reference(method: Method) -> None:
    if method.treatment.is_reference:
        raise InputError(f"{method.name} knows nature, so it can only be a reference in a ranking")


def learned_estimates() -> dict[str, type[LearnedEstimate]]:
    """Return the learned estimates that any built-in treatment needs, by name."""
    needs = [need for treatment in built_in_treatments().values() for need in treatment.needs]
    return {need.name: need for need in needs if issubclass(need, LearnedEstimate)}
