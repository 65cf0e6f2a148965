"""Systems on grids: how they are declared and observed, their terms, and what is learned there."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import modelerror
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.schemes.localization import weights
from modelerror.base import netcdf
from modelerror.base.errors import InputError
from modelerror.base.kernels.scales import Scales
from modelerror.estimation import em
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.closures.fields import FieldTerm, Operand, fields_of
from modelerror.estimation.em import ErrorFromEM
from modelerror.estimation.files.closures import closure_in, with_closure
from modelerror.estimation.learning.em_on_grids import maximize_on_grid
from modelerror.estimation.statistics.model_error import ErrorStatistics, LowRank
from modelerror.study.config.reader import load_values
from modelerror.study.ranking import literature
from modelerror.systems.geometry import Points
from modelerror.systems.network import direct, regular_sites
from modelerror.systems.problem import Problem
from modelerror.systems.state import state_of
from modelerror.treatments.catalogue import method_named
from tests.problems import one_run, trajectory

TWO = {"a": range(0, 48, 2), "b": range(1, 48, 2)}  # interleaved, each on 4 × 6
CHANNEL = {"shape": (4, 6), "periodic": (False, True)}


def channel():
    return state_of(48, TWO, None, None, grid=CHANNEL)


def laplacian(field):
    """(…, row, column), with walls at the first row and the last."""
    walled = np.concatenate([field[..., :1, :], field, field[..., -1:, :]], axis=-2)
    along = np.roll(field, 1, axis=-1) + np.roll(field, -1, axis=-1)
    return walled[..., 2:, :] + walled[..., :-2, :] + along - 4 * field


def slope(field):
    return (np.roll(field, -1, axis=-1) - np.roll(field, 1, axis=-1)) / 2


def test_only_a_periodic_axis_wraps():
    distances = channel().geometry.distances(np.array([0]))[:, 0]
    assert distances[[1, 2 * 5, 2 * 18, 2 * 23]] == pytest.approx([0, 1, 3, np.hypot(3, 1)])


def test_regular_positions_are_a_grid_in_any_order_and_others_are_none(random):
    y, x = np.indices((4, 6)).reshape(2, -1)
    positions, period = np.column_stack([0.1 * x, 7 + 0.2 * y]), np.array([0.6, np.inf])
    grid = state_of(24, None, None, Points(positions, period)).grid
    assert (grid.shape, grid.periodic) == ((4, 6), (False, True))
    assert grid.spacing == pytest.approx((2, 1))
    order = random.permutation(24)
    shuffled = state_of(24, None, None, Points(positions[order], period)).grid
    assert set(map(frozenset, order[shuffled.sites[0]].reshape(shuffled.shape))) in (
        set(map(frozenset, grid.sites[0])),
        set(map(frozenset, grid.sites[0].T)),
    )
    assert state_of(24, None, None, Points(positions**2, period)).grid is None
    assert state_of(24, None, None, Points(positions[[*range(23), 0]], period)).grid is None


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"shape": (4, 5), "periodic": True}, "20 points, for a variable of 24"),
        ({"shape": (4, 6)}, "must be like"),
        ({"shape": (4, 6), "periodic": (True,) * 3}, "must be like"),
        ({"shape": (4, 6), "periodic": "no"}, "must be like"),
        ({"shape": (4, 6), "periodc": True}, "did you mean 'periodic'"),
    ],
)
def test_a_wrong_grid_is_named(grid, message):
    with pytest.raises(InputError, match=message):
        state_of(48, TWO, None, None, grid=grid)


def test_every_takes_points_along_each_axis():
    assert_array_equal(regular_sites(channel(), {"b": 3}), 1 + 2 * np.array([0, 3, 18, 21]))
    sqg = {"system": {"name": "sqg"}, "sweeps": {"mine": {"methods": "letkf"}}}
    assert load_values(sqg | {"observations": {"every": 2}}).observations.count == 512
    for clash in ({"count": 5}, {"sites": [1]}):
        with pytest.raises(InputError, match=r"observations\.every"):
            load_values(sqg | {"observations": {"every": 2, **clash}})


def test_a_wave_has_all_its_energy_in_its_own_ring():
    grid = state_of(96, None, None, None, grid={"shape": (8, 12), "periodic": True}).grid
    wave = 1 + 2 * np.sin(2 * np.pi * 3 * np.indices((8, 12))[1] / 12 + 0.3)
    assert_allclose(grid.spectrum(wave.reshape(1, -1, 1))[0, :5], [1, 0, 0, 2, 0], atol=1e-12)


@given(st.integers(2, 26), st.sampled_from([0.6, 1.1, 2.5]), st.integers(1, 3))
def test_sites_at_one_place_get_their_own_local_kalman_update(members, radius, step):
    state, random = channel(), np.random.default_rng(members)
    observed = np.delete(np.arange(48), np.arange(0, 48, 3 * step + 2))
    x, y = random.normal(0, 1, (48, members)), random.normal(0, 1, len(observed))
    problem = Problem(np.copy, direct(state, observed, 0.5), state)
    running = one_run(
        method_named("letkf", members=members, radius=radius), problem, x[None].copy()
    )
    running.step(y[None])
    mean, deviations = x.mean(axis=1), x - x.mean(axis=1, keepdims=True)
    seen, tapers = (
        deviations[observed],
        weights(state.geometry.distances(observed), radius, "gaspari_cohn"),
    )
    for site, taper in enumerate(tapers):
        weighted = seen.T * taper / (0.5 * (members - 1))
        values, vectors = np.linalg.eigh(np.eye(members) + weighted @ seen)
        shift = (vectors / values) @ vectors.T @ weighted @ (y - mean[observed])
        transform = (vectors / np.sqrt(values)) @ vectors.T + shift[:, None]
        assert_allclose(
            running.ensemble[0, site], mean[site] + deviations[site] @ transform, atol=1e-9
        )


def test_field_terms_are_their_differences_in_any_units_and_after_storage(random):
    state, features = channel(), {"cube": lambda states: states**3}
    scales = Scales(state.variables, random.normal(size=48), np.tile([2.0, 5.0], 24))
    terms = (
        FieldTerm((Operand("laplacian", 1),), 0, 2.0),
        FieldTerm((Operand("slope 1", 0), Operand("slope 1", 1)), 1),
        FieldTerm((Operand("feature cube", 0),), 0, 10.0),
    )
    fields = fields_of(48, scales, 0.0, 1.0, state.grid, features)
    closure = Closure(
        terms, np.array([0.2, 0.3, 0.4]), 0, 1, (-99, 99), False, False, scales, fields
    )
    x = random.normal(size=(1, 48, 1))
    a, b = x[0, 0::2, 0].reshape(4, 6), x[0, 1::2, 0].reshape(4, 6)
    gains = 2 * (0.1 * laplacian(b / 5) + 0.04 * a**3), 5 * 0.3 * slope(a / 2) * slope(b / 5)
    expected = x + np.stack(gains, axis=-1).reshape(x.shape)
    assert_allclose(closure.add(x.copy(), 1.0), expected, atol=1e-12)

    stored = closure_in(with_closure(closure, 48), features=features)
    other = replace(scales, centre=scales.centre + 3, scale=scales.scale * 7)
    assert_allclose(
        other.physical(stored.standardized(other).add(other.standard(x), 1.0)), expected
    )
    columns = np.zeros((1, 48, 3))
    closure.add_features(columns, 0, x[..., 0], closure.coefficients[None])
    assert_allclose(columns.sum(axis=2, keepdims=True), expected - x, atol=1e-12)
    with pytest.raises(InputError, match="'cube', which is not given"):
        closure_in(with_closure(closure, 48))


@pytest.mark.long
def test_a_current_and_a_feature_are_learned_from_observations(random):
    def model(states):
        field = states.reshape(*states.shape[:-1], 4, 6)
        return (0.85 * field + 0.05 * laplacian(field)).reshape(states.shape)

    def wiggle(states):
        return 1e6 * np.sin(3 * states)  # in units of its own

    def missing(states):
        current = slope(states.reshape(*states.shape[:-1], 4, 6)).reshape(states.shape)
        return 2e-7 * wiggle(states) - 0.25 * current

    def nature(state):
        return model(state) + missing(model(state))

    truth = trajectory(lambda x: nature(x) + random.normal(0, 0.4, 24), np.zeros(24), 400)
    observations, offered = truth + random.normal(0, 0.2, truth.shape), {"wiggle": wiggle}
    closed = modelerror.learn_closure(
        model, observations, variance=0.04, grid=CHANNEL, features=offered
    )
    assert np.var(closed(truth) - nature(truth)) < 0.15 * np.var(model(truth) - nature(truth))

    assert closed.closure.attrs["format_version"] == 4

    how = {"variance": 0.04, "grid": CHANNEL, "method": "letkf_noise"}
    by_model = modelerror.assimilate(closed, observations[:9], **how)
    by_file = modelerror.assimilate(
        model, observations[:9], closure=closed.closure, features=offered, **how
    )
    assert_array_equal(by_model["analysis"], by_file["analysis"])


@pytest.mark.long
def test_a_closure_leaves_the_waves_that_the_record_lacks_bounded(random):
    """Smooth fields, seen at every second point, say nothing of the shortest waves."""
    grid, seen = {"shape": (8, 8), "periodic": (False, True)}, np.arange(64).reshape(8, 8)[::2, ::2]

    def model(states, current=0.0):
        field = states.reshape(*states.shape[:-1], 8, 8)
        return (0.97 * field + 0.04 * laplacian(field) - current * slope(field)).reshape(
            states.shape
        )

    def nature(state):
        stirring = random.standard_normal((8, 8))
        for _ in range(4):
            stirring += 0.2 * laplacian(stirring)
        return model(state, 0.3) + stirring.ravel()

    truth = trajectory(nature, np.zeros(64), 400)
    observations = truth[:, seen.ravel()] + random.normal(0, 0.2, (400, 16))
    closure = modelerror.learn_closure(
        model, observations, variance=0.04, sites=64, observed=seen.ravel(), grid=grid
    ).closure
    assert closure["stable"].sel(form="multipliers")
    assert "slope 1" in closure["operator"]


@pytest.mark.long
def test_em_finds_a_mean_and_a_smooth_noise_that_two_variables_share(random):
    grid, halves = (
        {"shape": (8, 8), "periodic": (False, True)},
        {"a": range(64), "b": range(64, 128)},
    )

    def error(count):
        shared = random.standard_normal((count, 8, 8))
        for _ in range(3):
            shared += 0.2 * laplacian(shared)
        return np.hstack([shared.reshape(count, 64) + 0.1, -3 * shared.reshape(count, 64)])

    truth = trajectory(lambda x: 0.6 * x + error(1)[0], np.zeros(128), 200)
    state = state_of(128, halves, None, None, grid=grid)
    problem = Problem(lambda x: 0.6 * x, direct(state, np.arange(128), 0.01), state)
    observed = ObservationSeries(truth + random.normal(0, 0.1, truth.shape))
    statistics = maximize_on_grid(observed, problem, method_named("letkf", members=64, radius=2), 0)
    statistics = ErrorFromEM.read(
        problem, {"em": netcdf.with_provenance(em._as_dataset(statistics), {"interval": 1})}, 1.0
    )
    ours = np.cov(statistics.spread.colour(random.standard_normal((1, 128, 4000)))[0])
    true = np.cov(error(4000).T)
    near = np.array([27, 28, 29, 35, 36])
    for one, other in ((27, near), (27, 64 + near), (91, 64 + near)):
        assert ours[one, other] == pytest.approx(true[one, other], rel=0.25)
    assert statistics.bias[0] == pytest.approx(0.1, abs=0.03)


def test_noise_and_inflation_are_compared_by_their_ratios(random):
    errors = {"": 0.3, "_rtps": 0.25, "_debiased": 0.6, "_additive_derived": 0.2}
    errors["_additive_derived_rtps"] = 0.1
    rmse = np.array([*errors.values()])[:, None] * random.normal(1, 0.001, (5, 8))
    names = [f"letkf{name}" for name in errors]
    scores = xr.Dataset({"rmse": (("method", "realization"), rmse)}, {"method": names})
    table = literature.table({"All five": scores, "Fewer": scores.isel({"method": [0, 1]})})
    assert table.columns == ["Ratio", "All five"]
    assert [row[1][:4] for row in table.rows] == ["0.67", "0.80", "0.40", "2.00"]


def test_a_treatment_on_the_sqg_grid_can_have_the_matrix_of_its_draws(random):
    spread = LowRank(random.normal(size=(2, 2048)), random.random(2048))
    root = spread.colour(np.eye(2050)[None])[0]
    assert_allclose(ErrorStatistics(np.zeros(2048), spread).covariance, root @ root.T, atol=1e-12)
