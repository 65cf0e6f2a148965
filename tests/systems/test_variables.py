"""Named variables with units and bounds, and systems that name none."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from modelerror import InputError, assimilate, learn_closure, twin_experiment
from modelerror.systems.state import state_of
from modelerror.treatments.catalogue import built_in_treatments
from tests.problems import trajectory

VARIABLES = {"u": [0, 2, 4], "q": [1, 3, 5]}
OBSERVED = np.array([0, 1, 2, 5])
_MIXING = 0.8 * np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
SMALL = {"realizations": 2, "segments": 2, "cycles": 30, "spin_up": 20}


def model(x):
    """It forgets, so rounding does not grow. q is never negative."""
    x = np.sin(x @ _MIXING) + np.arange(6) / 5
    x[..., 1::2] = np.abs(x[..., 1::2])
    return x


def nature(x, rng):
    x = 0.9 * model(x) + 0.3 * rng.normal(size=6)
    x[1::2] = x[1::2].clip(0)
    return x


@dataclass
class Theirs:
    statistics: object
    noise_std: float

    def correct(self, ensemble, noise):
        white = self.noise_std * noise.normal(ensemble.shape)
        return ensemble + self.statistics.sample(ensemble.shape, noise) + white


@dataclass
class Units:
    """x in other units is zero + unit × x."""

    units: tuple = (1, 1)
    zeros: tuple = (0, 0)

    def __post_init__(self):
        self.unit, self.zero = (
            np.tile(self.units, 3),
            np.tile(np.multiply(self.zeros, self.units), 3),
        )
        self.options = {
            "variables": VARIABLES,
            "bounds": {"q": (self.zero[1], None)},
            "variance": {"u": 0.02 * self.unit[0] ** 2, "q": 0.01 * self.unit[1] ** 2},
            "observed": OBSERVED,
        }

    def to(self, x):
        return self.zero + self.unit * x

    def back(self, x):
        return (x - self.zero) / self.unit

    def model(self, x):
        return self.to(model(self.back(x)))

    def twin(self, methods, **more):
        return twin_experiment(
            self.model,
            lambda x, rng: self.to(nature(self.back(x), rng)),
            self.to(np.ones(6)),
            methods=methods,
            treatments={"theirs": Theirs},
            missing=0.2,
            **SMALL | self.options | more,
        )


SETTINGS = {"members": 10, "radius": 1, "alpha": 0.4, "noise_std": 0.3, "noise_length": 0.5}
QUICK = [
    f"etkf_{name}".rstrip("_")
    for name in [*built_in_treatments(), "rtps", "theirs"]
    if not name.endswith(("derived", "learned", "closure", "em", "perfect", "fitted"))
]
units = st.builds(
    Units,
    st.tuples(*[st.integers(-9, 9).map(lambda power: 3.7 * 10.0**power)] * 2),
    st.tuples(*[st.sampled_from([-273.15, 0, 1e4])] * 2),
)


def assert_same_scores(ours, theirs):
    assert not ours["diverged"].any()
    for name in ("rmse", "rmse_by_variable", "rmse_observed", "rmse_unobserved", "spread"):
        assert_allclose(theirs[name], ours[name], rtol=1e-6, equal_nan=False)


@pytest.fixture(scope="module")
def plain():
    return Units().twin([*QUICK, "ensrf_noise_rtps", "letkf_tv", "letkf_enkfn"], settings=SETTINGS)


@settings(max_examples=6)
@given(units)
def test_no_unit_or_zero_changes_a_score(plain, units):
    changed = units.twin(list(plain["method"].values), settings=SETTINGS)
    assert_same_scores(plain, changed)
    assert_allclose(changed["sigma_clim"], plain["sigma_clim"] * units.units)
    assert_allclose(changed["bias"] / units.unit, plain["bias"], atol=1e-7)


@pytest.mark.long
def test_nor_those_of_what_is_learned_or_starts_from_the_climate():
    methods, cold = (
        ["letkf_learned", "letkf_em", "letkf_learned_closure"],
        {"first_ensemble": "climate"},
    )
    ours, theirs = (
        units.twin(methods, settings=SETTINGS | cold)
        for units in (Units(), Units((1e5, 1e-6), (300, -40)))
    )
    assert_same_scores(ours, theirs)
    assert ours["coefficient"].dims == ("variable", "power")
    assert_allclose(theirs["coefficient"], ours["coefficient"], atol=1e-6)


@pytest.fixture(scope="module")
def history():
    random = np.random.default_rng(0)
    truth = trajectory(lambda x: nature(x, random), np.ones(6), 80)
    return truth + 0.1 * random.normal(size=truth.shape)


@settings(max_examples=4)
@given(units)
def test_nor_an_analysis(history, units):
    def analysis(units):
        rows, options = units.to(history)[:, OBSERVED], {"sites": 6} | units.options
        run = assimilate(units.model, rows, method="letkf_noise", settings=SETTINGS, **options)
        assert (run["analysis"].sel(site=run["variable"] == "q") >= units.zero[1]).all()
        return units.back(run["analysis"].values)

    assert_allclose(analysis(units), analysis(Units()), atol=1e-7)


@pytest.mark.long
def test_each_variable_gets_its_own_closure_in_its_own_units(random, tmp_path):
    unit, zero, damping = np.tile([1e-3, 50], 3), np.tile([90, 0], 3), np.tile([0.5, 0.8], 3)
    truth = trajectory(lambda x: damping * x + random.normal(size=6), np.zeros(6), 800)
    rows = zero + unit * (truth + 0.1 * random.normal(size=truth.shape))
    learned = learn_closure(np.copy, rows, variance=0.01 * unit**2, variables=VARIABLES)
    slopes = (learned(zero + unit) - learned(zero - unit)) / (2 * unit)
    assert_allclose(slopes, damping, atol=0.05)
    learned.closure.to_netcdf(tmp_path / "closure.nc")
    assert xr.load_dataset(tmp_path / "closure.nc").attrs["format_version"] == 4
    options = {"variance": 0.01 * unit**2, "variables": VARIABLES, "settings": {"noise_std": 0.7}}
    options["start"] = rows[-20:]
    stored = assimilate(
        np.copy,
        rows[:50],
        method="letkf_learned_closure",
        closure=tmp_path / "closure.nc",
        **options,
    )
    wrapped = assimilate(learned, rows[:50], method="letkf_noise", **options)
    assert_allclose(stored["analysis"] / unit, wrapped["analysis"] / unit, atol=1e-8)


def test_scores_are_each_variables_error_over_its_own_variability():
    """With useless observations, a model that returns each site's mean scores the climate's 1."""
    mean, std = np.array([90.0, 70, 50, 0]), np.array([0.06, 0.06, 0.06, 30])
    result = twin_experiment(
        lambda x: 0 * x + mean + [0, 0, 0, 60],
        lambda x, rng: mean + std * rng.choice([-1, 1], 4),
        mean,
        variance=1e12,
        variables={"depth": range(3), "wind": 3},
        methods="etkf",
        settings={"members": 3},
        segments=1,
    )
    assert_allclose(result["sigma_clim"], [0.06, 30], rtol=1e-3)
    assert_allclose(result["rmse_by_variable"].mean("realization"), [[1, 2]], rtol=0.02)
    assert_allclose(result["rmse"], result["rmse_by_variable"].mean("variable"))


@pytest.mark.parametrize(("start_std", "share"), [(None, 0.3), (0.1, 0.1)])
def test_the_start_and_the_noise_go_by_each_variables_scale(start_std, share):
    spreads = []

    class Watch:
        def __init__(self, noise_std):
            spreads.append(noise_std[:, 0])

        def correct(self, ensemble, noise):
            spreads.append(ensemble[0].std(axis=1))
            return ensemble

    result = twin_experiment(
        np.copy,
        lambda x, rng: rng.normal([288, 0], [2, 1e-5]),
        [288, 0],
        variance=1,
        variables={"t": 0, "q": 1},
        methods="etkf_watch",
        treatments={"watch": Watch},
        settings={"members": 2000, "noise_std": 0.2},
        start_std=start_std,
        **SMALL,
    )
    assert_allclose(spreads[0], 0.2 * result["sigma_clim"])
    assert_allclose(spreads[1], share * result["sigma_clim"], rtol=0.06)


def test_the_model_and_the_operator_never_see_a_state_out_of_bounds():
    def checked(function):
        def inner(x):
            lowest.append(x[..., 1::2].min())
            return function(x)

        return inner

    lowest, options = [], {"variables": VARIABLES, "bounds": {"q": (0, None)}, **SMALL}
    twin_experiment(
        checked(model),
        nature,
        np.ones(6),
        variance=0.1,
        operator=checked(np.copy),
        settings=SETTINGS,
        methods=["letkf_noise", "etkf_tc"],
        **options,
    )
    assert min(lowest) == 0


def unnamed(mean, std, **more):
    def nature(x, rng):
        return rng.normal(mean, std)

    with warnings.catch_warnings(record=True, action="always") as caught:
        result = twin_experiment(
            np.copy, nature, mean, variance=1, methods="etkf", segments=1, **more
        )
    return result, " ".join(str(warning.message) for warning in caught)


def test_without_names_sigma_is_about_each_sites_mean_and_odd_scales_get_a_warning():
    result, said = unnamed([0, 100], [3, 4])
    assert (result["sigma_clim"], said) == (pytest.approx(12.5**0.5, rel=0.03), "")
    assert "differ widely in scale" in unnamed([0, 0], [0.1, 4])[1]
    assert "Set start_std to about 0.018" in unnamed([90, 90], [0.06, 0.06])[1]
    assert "Set start_std" in unnamed([0, 0], [500, 500])[1]
    assert unnamed([90, 90], [0.06, 0.06], start_std=0.02)[1] == ""


def test_variables_share_one_ring_unless_they_are_placed():
    state = state_of(6, {"slow": slice(0, 2), "fast": range(2, 6)}, None, None)
    assert state.geometry.distances(np.array([0]))[:, 0].tolist() == [0, 2, 0, 1, 2, 1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variables": {"u": range(5)}}, "grid point 5 is in none"),
        ({"variables": {"u": range(6), "q": [2]}}, "grid point 2 is named twice"),
        ({"variables": {"u": range(7)}}, "from 0 to 5"),
        ({"variables": ["u", "q"]}, "must map names to places"),
        ({"bounds": {"qq": (0, None)}}, "did you mean 'q'"),
        ({"bounds": {"q": (1, 0)}}, r"must be \(lowest, highest\)"),
        ({"variance": {"u": 1}}, "'q' is observed, and has none"),
        ({"variance": {"u": 1, "q": -1}}, "variance.q = -1"),
        ({"nature": lambda x: np.tile([-x[0], 3], 3)}, "'q' never changes"),
    ],
)
def test_faults_are_named(changes, message):
    usual = {
        "model": model,
        "nature": nature,
        "start": np.ones(6),
        "variance": 1,
        "variables": VARIABLES,
    }
    with pytest.raises(InputError, match=message):
        twin_experiment(**usual | SMALL | changes)
