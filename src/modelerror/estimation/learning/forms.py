"""List the forms that a closure can take.

Each consists of blocks of terms, and each block is shrunk towards zero separately.
"""

from itertools import combinations_with_replacement

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.closures.closure import EVERY, Factor, Term
from modelerror.estimation.learning.field_forms import add_feature_forms, add_grid_forms
from modelerror.estimation.learning.offer import LINE, Offer
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.systems.geometry import Points

FEW_TERMS = "a few terms"  # the form that adds to the line the terms that stand out in any block
# The most sites for each, since every term costs one more run of the model.
_CONSTANTS_BY_SITE, _SLOPES_BY_SITE, _ALL_LINEAR, _ALL_QUADRATIC = 128, 64, 12, 10
_MOST_VARIABLES = 6  # for terms between them


def powers(series: TrainingSeries, degree: int) -> Offer:
    """Return the blocks of θ₀ + θ₁x + … for each variable."""
    offer = Offer({}, {"none": []})
    for power in range(degree + 1):
        variables = range(len(series.problem.state.groups))
        offer.add_block(f"x^{power}", [Term((Factor(0, v),) * power, v) for v in variables])
    return offer


def closures(series: TrainingSeries) -> Offer:
    offer = powers(series, 3)
    offer.add_form("constant", "x^0")
    offer.add_form("line", *LINE)
    offer.add_form("cubic", *LINE, "x^2", "x^3")
    near_linear, near_products = _add_stencils(offer, series)
    _add_between_variables(offer, series, [*LINE, *near_linear], near_products)
    _add_by_site(offer, series, [*LINE, *near_linear, "x^2", *near_products])
    _add_couplings(offer, series)
    add_feature_forms(offer, series, add_grid_forms(offer, series) or [*LINE, *near_linear])
    offer.forms[FEW_TERMS] = list(offer.blocks)
    return offer


def _add_stencils(offer: Offer, series: TrainingSeries) -> tuple[list[str], list[str]]:
    """Add stencils for each variable that goes evenly round a ring.

    Return the nearest linear block and the nearest quadratic block.
    """
    state, stride, linear, products = series.problem.state, series.stride, [], []
    rings = {v: len(sites) for v, sites in enumerate(state.groups) if _is_ring(series, sites)}
    most = (max(rings.values(), default=1) - 1) // 2 // stride
    reaches = {min(2, most), min(4, most)} if len(state.groups) == 1 else {min(2, most)}
    for reach in sorted(reaches - {0}):
        near = {
            v: [Factor(stride * step, v) for step in range(-reach, reach + 1)]
            for v, count in rings.items()
            if 2 * reach * stride < count
        }
        linear.append(f"linear ±{stride * reach}")
        products.append(f"quadratic ±{stride * reach}")
        offer.add_block(linear[-1], [Term((factor,), v) for v in near for factor in near[v]])
        offer.add_block(products[-1], [term for v in near for term in _products(near[v], v)])
        offer.add_form(linear[-1], *LINE, *linear)
        offer.add_form(products[-1], *LINE, *linear, "x^2", *products)
    return linear[:1], products[:1]


def _is_ring(series: TrainingSeries, sites: Array) -> bool:
    geometry = series.problem.state.geometry
    if not isinstance(geometry, Points) or len(sites) < 3:
        return False
    return Points(geometry.positions[sites], geometry.period).is_ring


def _products(factors: list[Factor], variable: int, place: int = EVERY) -> list[Term]:
    return [Term(pair, variable, place) for pair in combinations_with_replacement(factors, 2)]


def _add_between_variables(
    offer: Offer, series: TrainingSeries, linear: list[str], products: list[str]
) -> None:
    """Add terms that couple variables whose sites lie at the same places."""
    groups, geometry = series.problem.state.groups, series.problem.state.geometry
    if len(groups) > _MOST_VARIABLES or series.problem.state.sites == len(groups):
        return
    singles, pairs = [], []
    for variable, sites in enumerate(groups):
        beside = [v for v, others in enumerate(groups) if geometry.same_places(sites, others)]
        steps = (-1, 0, 1) if _is_ring(series, sites) else (0,)
        others = [v for v in beside if v != variable]
        singles += [Term((Factor(step, v),), variable) for v in others for step in steps]
        pairs += _products([Factor(0, v) for v in beside], variable)
    if singles:
        offer.add_block("between", singles)
        offer.add_block("products between", pairs)
        offer.add_form("linear between variables", *linear, "between")
        richer = "x^2", *products, "products between"
        offer.add_form("quadratic between variables", *linear, "between", *richer)


def _add_by_site(offer: Offer, series: TrainingSeries, stencil: list[str]) -> None:
    """Add each site's departure from what its variable shares; shrinking these pools the sites."""
    state = series.problem.state
    places = [
        (v, place) for v, s in enumerate(state.groups) if len(s) > 1 for place in range(len(s))
    ]
    if not places or state.sites > _CONSTANTS_BY_SITE:
        return
    offer.add_block("x^0 by site", [Term((), v, place) for v, place in places])
    if state.sites <= _SLOPES_BY_SITE:
        offer.add_block("x^1 by site", [Term((Factor(0, v),), v, place) for v, place in places])
    by_site = "x^0 by site", "x^1 by site"
    offer.add_form("constant, by site", "x^0", by_site[0])
    offer.add_form("line, by site", *LINE, *by_site)
    if stencil[-1] != "x^2":
        offer.add_form(f"{stencil[-1]}, by site", *stencil, *by_site)


def _add_couplings(offer: Offer, series: TrainingSeries) -> None:
    """Add terms that couple every site with every other, which needs no geometry."""
    state = series.problem.state
    if state.sites > _ALL_LINEAR:
        return
    singles, pairs = [], []
    for variable, sites in enumerate(state.groups):
        for place in range(len(sites)):
            factors = [
                Factor((other - place * len(theirs) // len(sites)) % len(theirs), v)
                for v, theirs in enumerate(state.groups)
                for other in range(len(theirs))
            ]
            at = place if len(sites) > 1 else EVERY
            singles += [Term((factor,), variable, at) for factor in factors]
            pairs += _products(factors, variable, at)
    offer.add_block("couplings", singles)
    linear = *LINE, "x^0 by site", "x^1 by site", "couplings"
    offer.add_form("all linear couplings", *linear)
    if state.sites <= 4 or (state.sites <= _ALL_QUADRATIC and not _turns_with_the_ring(series)):
        offer.add_block("products", pairs)
        offer.add_form("all quadratic couplings", *linear, "x^2", "products")


def _turns_with_the_ring(series: TrainingSeries) -> bool:
    """Tell whether the model moves values between sites, alike at each, as stencils need."""
    if not series.is_ring:
        return False
    model, states = series.problem.model_at(series.first_cycle), series.climate[None, :, :2]
    forecast, turned = model(states.copy()), model(np.roll(states, 1, axis=1))
    swapped = states.copy()
    swapped[0, 0] = swapped[0, 0, ::-1]
    slack = 1e-6 * series.scale
    couples = np.abs(model(swapped) - forecast)[0, 1:].max() > slack
    return bool(couples and np.abs(turned - np.roll(forecast, 1, axis=1)).max() < slack)
