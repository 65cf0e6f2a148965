"""Convert a learned closure to a Dataset, and back."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.estimation.closures.closure import EVERY, AnyTerm, Closure, Factor, Term
from modelerror.estimation.closures.fields import Features, FieldTerm, Operand, fields_of
from modelerror.estimation.files.grids import grid_in, with_grid
from modelerror.estimation.files.scales import scales_in, with_scales
from modelerror.estimation.learning.choice import margin
from modelerror.estimation.learning.learners import LearnedClosure

_FACTORS = 3


def learned_closure_dataset(learned: LearnedClosure) -> xr.Dataset:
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
        **learned.reliability._asdict(),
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
    """Store the terms that are used.

    NaN is a factor that is absent, or the place of a term at every site.

    A term of whole fields has an `operator` for each factor, and no offset.
    """
    used = np.flatnonzero(closure.coefficients) if closure.coefficients.any() else np.array([0])
    terms, coefficients = [closure.terms[number] for number in used], closure.coefficients[used]
    offsets, sources = np.full((2, len(terms), _FACTORS), np.nan)
    operators, places = np.full(offsets.shape, "", object), np.full(len(terms), np.nan)
    for row, term in enumerate(terms):
        if isinstance(term, FieldTerm):
            coefficients[row] /= term.size
            for column, operand in enumerate(term.operands):
                operators[row, column], sources[row, column] = operand
        else:
            places[row] = np.nan if term.place == EVERY else term.place
            for column, factor in enumerate(term.factors):
                offsets[row, column], sources[row, column] = factor
    about = {"long_name": "change in one cycle for each product of scaled values"}
    dataset = with_scales(closure.scales)
    dataset["coefficient"] = "term", coefficients, about
    dataset["offset"] = ("term", "factor"), offsets
    if not np.isnan(places).all():
        dataset["place"] = "term", places
    if closure.scales:
        dataset["term_variable"] = "term", [term.variable for term in terms]
        dataset["factor_variable"] = ("term", "factor"), sources
    if closure.fields and (operators != "").any():
        dataset["operator"] = ("term", "factor"), operators.astype(str)
        dataset["term_size"] = "term", [t.size if isinstance(t, FieldTerm) else 1.0 for t in terms]
        dataset.coords["site"] = np.arange(len(closure.fields.centre))
        dataset.update(with_grid(closure.fields.grid))
    return dataset


def closure_in(data: xr.Dataset, ratio: float = 1.0, features: Features | None = None) -> Closure:
    """Read a closure, for a cycle `ratio` times as long as the one that it was learned on."""
    terms = tuple(_term_in(data.isel(term=number)) for number in range(data.sizes["term"]))
    centre, scale, scales = float(data.attrs["centre"]), float(data.attrs["scale"]), scales_in(data)
    fields = None
    if "operator" in data:
        fields = fields_of(data.sizes["site"], scales, centre, scale, grid_in(data), features or {})
        _require_features(terms, fields.features)
    return Closure(
        terms,
        data["coefficient"].values * ratio,
        centre,
        scale,
        (float(data.attrs["limits"][0]), float(data.attrs["limits"][1])),
        bool(data.attrs["in_tendency"]),
        bool(data.attrs.get("conserving")),
        scales,
        fields,
    )


def _term_in(row: xr.Dataset) -> AnyTerm:
    offsets = row["offset"].values
    variable, sources = 0, np.zeros(len(offsets))
    if "term_variable" in row:
        variable, sources = int(row["term_variable"]), row["factor_variable"].values
    if "operator" in row and row["operator"].values[0]:
        pairs = zip(row["operator"].values, sources, strict=True)
        return FieldTerm(tuple(Operand(str(o), int(source)) for o, source in pairs if o), variable)
    place = int(row["place"].fillna(EVERY)) if "place" in row else EVERY
    present = np.flatnonzero(~np.isnan(offsets))
    return Term(tuple(Factor(int(offsets[f]), int(sources[f])) for f in present), variable, place)


def _require_features(terms: Sequence[AnyTerm], features: Features) -> None:
    for term in terms:
        if isinstance(term, FieldTerm) and term.feature not in (None, *features):
            raise InputError(f"the closure uses the feature {term.feature!r}, which is not given")
