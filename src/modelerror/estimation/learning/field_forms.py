"""List the forms that a closure can take on a grid, and with a system's own features."""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np

from modelerror.base.kernels.grid import PEAKS
from modelerror.estimation.closures.fields import (
    BAND,
    BILAPLACIAN,
    FEATURE,
    LAPLACIAN,
    SLOPE,
    VALUE,
    FieldTerm,
    Operand,
)
from modelerror.estimation.learning.offer import LINE, Offer
from modelerror.estimation.learning.series import TrainingSeries

_MOST_VARIABLES = 4  # for multipliers between them
_MOST_SLOPES = 6  # variables × axes, for products between them
_SAMPLES = 16


def add_grid_forms(offer: Offer, series: TrainingSeries) -> list[str]:
    """Add the forms of a grid, and return the blocks of the richest one that is linear.

    A ring gets none, since it has its stencils instead.
    """
    grid = series.problem.state.grid
    if grid is None or grid.periodic == (True,):
        return []
    variables, slopes = range(len(grid.sites)), [f"{SLOPE}{a}" for a in range(len(grid.shape))]
    bands = [f"{BAND}{number}" for number in range(1, len(PEAKS))]  # x^1 stands in for the first

    def add(name: str, terms: Iterable[FieldTerm]) -> None:
        offer.add_block(name, _scale_by_rms(series, list(terms)))

    add("diffusion", (_one_operand_term(LAPLACIAN, v, v) for v in variables))
    add("hyperdiffusion", (_one_operand_term(BILAPLACIAN, v, v) for v in variables))
    add("drift", (_one_operand_term(slope, v, v) for v in variables for slope in slopes))
    add("multipliers", (_one_operand_term(band, v, v) for v in variables for band in bands))
    if len(variables) <= _MOST_VARIABLES:
        pairs = [(source, v) for v in variables for source in variables if source != v]
        add(
            "multipliers between",
            (_one_operand_term(band, *pair) for pair in pairs for band in bands),
        )
    for v in variables:
        sources = variables if len(variables) * len(slopes) <= _MOST_SLOPES else [v]
        gradients = [Operand(slope, source) for source in sources for slope in slopes]
        products = list(combinations_with_replacement(gradients, 2))
        products += [(Operand(VALUE, s), Operand(slope, v)) for s in sources for slope in slopes]
        add(f"gradients {v}", (FieldTerm(pair, v) for pair in products))

    own = [*LINE, "diffusion", "drift", "hyperdiffusion", "multipliers"]
    linear = [*own, "between", "multipliers between"]
    offer.add_form("drift", *LINE, "drift")
    offer.add_form("diffusion and drift", *LINE, "diffusion", "drift")
    offer.add_form("multipliers", *own)
    offer.add_form("coupled multipliers", *linear)
    quadratic = ["x^2", *(f"gradients {v}" for v in variables)]
    offer.add_form("gradient products", *linear, *quadratic)
    return linear


def add_feature_forms(offer: Offer, series: TrainingSeries, linear: list[str]) -> None:
    """Add the forms in which each feature has its own coefficient in each variable."""
    variables = range(len(series.problem.state.groups))
    terms = [
        _one_operand_term(f"{FEATURE}{name}", v, v)
        for name in series.problem.features
        for v in variables
    ]
    if terms := _scale_by_rms(series, terms):
        offer.add_block("features", terms)
        offer.add_form("features", *LINE, "features")
        offer.add_form("linear and features", *linear, "features")


def _one_operand_term(operator: str, source: int, variable: int) -> FieldTerm:
    return FieldTerm((Operand(operator, source),), variable)


def _scale_by_rms(series: TrainingSeries, terms: list[FieldTerm]) -> list[FieldTerm]:
    """Scale each term by its RMS in the model's climate, so that its units do not matter.

    Features that are 0 there are dropped.
    """
    u = (series.climate[None, :, :_SAMPLES] - series.centre) / series.scale
    sizes = [float(np.sqrt(np.mean(values**2))) for _, values in series.fields.each(terms, u)]
    pairs = zip(terms, sizes, strict=True)
    # On a smooth climate a difference is tiny, though not for the states that a filter meets.
    return [
        term._replace(size=size if term.feature else max(size, 0.02))
        for term, size in pairs
        if size > 0 or not term.feature
    ]
