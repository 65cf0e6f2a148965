"""A learned closure as a Dataset, and back."""

import numpy as np
import xarray as xr

from modelerror.experiment.learning.choice import margin
from modelerror.experiment.learning.learners import LearnedClosure
from modelerror.storage.scales import scales_in, with_scales
from modelerror.treatments.closure import EVERY, Closure, Factor, Term

_FACTORS = 3


def stored(learned: LearnedClosure) -> xr.Dataset:
    candidates = learned.candidates
    gains, noises = zip(
        *(margin(candidate, candidates[0]) for candidate in candidates), strict=True
    )
    errors = [candidate.guess.errors for candidate in candidates]
    forms = xr.Dataset(
        {
            "held_out": (("form", "stretch"), [c.held_out.mean_square for c in candidates]),
            "gain": ("form", list(gains)),
            "gain_error": ("form", list(noises)),
            "stable": ("form", [candidate.stable for candidate in candidates]),
            "noise_std": ("form", [left.rms for left in errors]),
            "noise_length": ("form", [left.length for left in errors]),
        },
        {"form": [candidate.form for candidate in candidates]},
    )
    if learned.offsets is not None:
        forms["observation_offset"] = "observation", learned.offsets
    terms = with_closure(learned.chosen.closure, learned.chosen.held_out.ends.shape[1])
    return forms.merge(terms).assign_attrs(
        terms.attrs,
        chosen=learned.chosen.form,
        **learned.doubts._asdict(),
        warnings="\n".join(learned.warnings),
    )


def with_closure(closure: Closure, sites: int) -> xr.Dataset:
    terms = _terms(closure)
    if "place" in terms:  # so that it is not put on a ring of another size
        terms.coords["site"] = np.arange(sites)
    return terms.assign_attrs(
        in_tendency=int(closure.in_tendency),
        conserving=int(closure.conserving),
        centre=closure.centre,
        scale=closure.scale,
        limits=list(closure.limits),
    )


def _terms(closure: Closure) -> xr.Dataset:
    """Those that are used. NaN is a factor that is absent, or the place of a term at every site."""
    used = np.flatnonzero(closure.coefficients) if closure.coefficients.any() else np.array([0])
    terms = [closure.terms[number] for number in used]
    factors = np.full((len(terms), _FACTORS, 2), np.nan)
    for row, term in zip(factors, terms, strict=True):
        row[: len(term.factors)] = np.reshape(term.factors, (-1, 2))
    about = {"long_name": "change in one cycle for each product of scaled values"}
    dataset = with_scales(closure.scales)
    dataset["coefficient"] = "term", closure.coefficients[used], about
    dataset["offset"] = ("term", "factor"), factors[..., 0]
    if any(term.place != EVERY for term in terms):
        dataset["place"] = "term", [np.nan if term.place == EVERY else term.place for term in terms]
    if closure.scales:
        dataset["term_variable"] = "term", [term.variable for term in terms]
        dataset["factor_variable"] = ("term", "factor"), factors[..., 1]
    return dataset


def closure_in(data: xr.Dataset, ratio: float = 1.0) -> Closure:
    """For a cycle that is `ratio` times as long as the one that it was learned on."""
    offsets, count = data["offset"].values, data.sizes["term"]
    places = data["place"].fillna(EVERY).values if "place" in data else np.full(count, EVERY)
    gaining, sources = np.zeros(count), np.zeros(offsets.shape)
    if "term_variable" in data:
        gaining, sources = data["term_variable"].values, data["factor_variable"].values
    terms = []
    for number in range(count):
        present = np.flatnonzero(~np.isnan(offsets[number]))
        factors = tuple(Factor(int(offsets[number, f]), int(sources[number, f])) for f in present)
        terms.append(Term(factors, int(gaining[number]), int(places[number])))
    return Closure(
        tuple(terms),
        data["coefficient"].values * ratio,
        float(data.attrs["centre"]),
        float(data.attrs["scale"]),
        (float(data.attrs["limits"][0]), float(data.attrs["limits"][1])),
        bool(data.attrs["in_tendency"]),
        bool(data.attrs.get("conserving")),
        scales_in(data),
    )
