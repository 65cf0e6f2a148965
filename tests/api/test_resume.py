"""A run that is resumed gives the very results of one call."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import modelerror
from modelerror import InputError, assimilate
from modelerror.treatments.catalogue import SCHEMES, built_in_treatments, find_method
from tests.folders import REPOSITORY

pytestmark = pytest.mark.filterwarnings("ignore:the (filter|innovations|series|observations fit)")

STEP = np.array([[0.9, 0.2, 0], [-0.15, 0.85, 0.1], [0, 0.1, 0.7]])
ROWS, TRAINING = 60, 45
MONTHS = pd.date_range("1980-01-01", periods=ROWS, freq="MS", name="time")
START = np.random.default_rng(1).normal(size=(12, 3))
VARIABLES = {"sst": [0], "heat": [1], "wind": [2]}
NOISY = {"method": "etkf_noise", "settings": {"noise_std": 0.3}, "start": START}


def model(states, time, forcing=None):
    push = 0 if forcing is None else forcing["rain"] - 0.5 * forcing["sun"]
    return np.tanh(states) @ STEP.T + 0.2 * np.sin(time) + push


def observations(index=MONTHS):
    """It has gaps, but only after the training period, and an outlier."""
    random = np.random.default_rng(0)
    values = np.cumsum(random.normal(0, 0.3, (ROWS, 2)), axis=0)
    values[[48, 52], 0], values[50], values[55, 1] = np.nan, np.nan, 40
    return pd.DataFrame(values, index, ["heat", "sst"])


TABLE = observations()
FORCING = pd.DataFrame(np.random.default_rng(2).normal(0, 0.2, (ROWS, 2)), MONTHS, ["rain", "sun"])


def stored(run, folder):
    run.to_netcdf(folder / "run.nc")
    return folder / "run.nc"


def assert_same_rows(part, whole):
    time = whole["analysis"].dims[0]
    end = whole.isel({time: slice(-part.sizes[time], None)})
    names = ["analysis", "forecast", "spread", "innovation", "innovation_std", "rejected"]
    xr.testing.assert_equal(part[[*names, "ensemble"]], end[[*names, "ensemble"]])


def methods():
    """Each treatment, with the schemes in turn, and each scheme with RTPS."""
    names = [f"{scheme.name}_rtps" for scheme in SCHEMES]
    for number, (name, treatment) in enumerate(sorted(built_in_treatments().items())):
        scheme = "etkf" if name == "tc" else SCHEMES[number % 3].name
        if not treatment.is_reference:
            names.append(f"{scheme}_{name}".rstrip("_"))
    return names


@pytest.mark.parametrize("method", methods())
def test_any_split_gives_the_analyses_of_one_call(method, tmp_path):
    own = {"inflation": 0.05, "radius": 2, "alpha": 0.1, "noise_std": 0.3, "outlier_threshold": 5}
    if find_method(method).needs.keys() & {"statistics", "regression"}:
        own["reanalysis"] = {"method": "etkf_noise", "noise_std": 0.3}
    options = {"variance": 0.04, "variables": VARIABLES, "method": method, "settings": own}
    options |= {"bounds": {"wind": (-0.5, None)}, "start": START, "seed": 3, "forcing": FORCING}
    whole = assimilate(model, TABLE, train=slice(None, MONTHS[TRAINING - 1]), **options)
    assert whole["rejected"].any()
    run, parts = assimilate(model, TABLE[:TRAINING], **options), []
    cuts = np.random.default_rng(len(method)).choice(range(TRAINING + 1, ROWS), 2, replace=False)
    for rows in np.split(np.arange(TRAINING, ROWS), np.sort(cuts) - TRAINING):
        run = assimilate(model, TABLE.iloc[rows], resume=stored(run, tmp_path), forcing=FORCING)
        parts.append(run["analysis"])
    xr.testing.assert_equal(xr.concat(parts, "time"), whole["analysis"][TRAINING:])
    assert_same_rows(run, whole)


CLOCKS = {
    "months": MONTHS,
    "ends of months": pd.date_range("1980-01-31", periods=ROWS, freq="ME"),
    "hours in a zone": pd.date_range("2021-03-27", periods=ROWS, freq="h", tz="Europe/Paris"),
    "days in a zone": pd.date_range("2021-03-01", periods=ROWS, tz="Europe/Paris"),
    "mornings in a zone": pd.date_range("2021-03-01 09:00", periods=ROWS, tz="Europe/London"),
    "numbers": pd.Index(3 + 0.25 * np.arange(ROWS), name="time"),
    "rows": pd.RangeIndex(ROWS),
    "360 days": xr.date_range("2000-02-01", periods=ROWS, calendar="360_day"),
    "durations": pd.timedelta_range("0h", periods=ROWS, freq="6h"),
}


@pytest.mark.parametrize("clock", CLOCKS)
@settings(max_examples=4)
@given(split=st.integers(2, ROWS - 4), skipped=st.integers(0, 2), count=st.sampled_from([1, ROWS]))
def test_every_clock_goes_on_and_skipped_rows_are_gaps(
    tmp_path_factory, clock, split, skipped, count
):
    table = observations(CLOCKS[clock])
    table.iloc[split : split + skipped] = np.nan
    end = split + skipped + count
    first = stored(
        assimilate(model, table.iloc[:split], 0.04, observed=[1, 0], **NOISY),
        tmp_path_factory.mktemp("run"),
    )
    rest = assimilate(model, table.iloc[split + skipped : end], resume=first)
    whole = assimilate(model, table.iloc[:end], 0.04, observed=[1, 0], **NOISY)
    assert_array_equal(rest["analysis"], whole["analysis"][split:])
    time = rest["analysis"].dims[0]
    assert rest[time][-1] == whole[time][-1]


@pytest.fixture(scope="module")
def first():
    return assimilate(model, TABLE[:40], 0.04, variables=VARIABLES, **NOISY)


@pytest.fixture(scope="module")
def whole():
    return assimilate(model, TABLE, 0.04, variables=VARIABLES, train=slice(0, 40), **NOISY)


def test_it_goes_on_in_another_process(first, whole, tmp_path):
    TABLE[40:].to_csv(tmp_path / "new.csv")
    script = (
        "import sys, pandas, modelerror; from tests.api.test_resume import model;"
        "new = pandas.read_csv(sys.argv[1], float_precision='round_trip');"
        "modelerror.assimilate(model, new, resume=sys.argv[2]).to_netcdf(sys.argv[2])"
    )
    paths = [tmp_path / "new.csv", stored(first, tmp_path)]
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", script, *paths], cwd=REPOSITORY, check=True
    )
    assert_array_equal(xr.load_dataset(paths[1])["analysis"], whole["analysis"][40:])


@pytest.mark.parametrize(
    "change",
    [
        lambda new: new[["sst", "heat"]][::-1],
        lambda new: new.reset_index(drop=True),
        lambda new: new.to_numpy(),
        lambda new: new.to_xarray(),
    ],
)
def test_the_new_rows_may_come_in_another_form(first, whole, change):
    assert_same_rows(assimilate(model, change(TABLE[40:]), resume=first), whole)


def test_one_row_of_a_table_and_a_lacking_column_go_on_too(first, whole):
    assert_array_equal(
        assimilate(model, TABLE.iloc[40], resume=first)["analysis"], whole["analysis"][40:41]
    )
    lacking = assimilate(model, TABLE[40:][["sst"]], resume=first)
    assert_same_rows(lacking, assimilate(model, TABLE[40:].assign(heat=np.nan), resume=first))


def test_no_row_is_assimilated_twice(first, whole):
    with pytest.warns(UserWarning, match="seen the times up to 1983-04-01, so 40 rows were left"):
        assert_same_rows(assimilate(model, TABLE, resume=first), whole)
    with pytest.raises(InputError, match="already seen all these rows"):
        assimilate(model, TABLE[30:40], resume=first)
    with pytest.raises(InputError, match="already seen their first 40 rows"):
        assimilate(model, TABLE.to_numpy(), resume=first)


def test_arguments_that_agree_may_be_given_again(first, whole):
    again = {"variables": {"sst": range(1), "heat": 1, "wind": slice(2, 3)}, "seed": 0, "sites": 3}
    again |= {"method": "ETKF-noise", "interval": "1 month"}
    again["settings"] = {"noise_std": 0.3, "members": 12, "inflation": 0}
    assert_same_rows(
        assimilate(model, TABLE[40:], {"sst": 0.04, "heat": 0.04}, resume=first, **again), whole
    )


@pytest.mark.parametrize(
    "contradiction",
    [
        {"method": "letkf_noise"},
        {"settings": {"noise_std": 0.4}},
        {"settings": {"inflation": 0.4}},
        {"settings": {"members": 13}},
        {"variance": 0.05},
        {"covariance": [[0.04, 0.01], [0.01, 0.04]]},
        {"variables": {"sst": [1], "heat": [0], "wind": [2]}},
        {"bounds": {"sst": (0, 1)}},
        {"scales": {"sst": 7.0}},
        {"seed": 1},
        {"sites": 4},
        {"observed": [0, 2]},
        {"interval": "1d"},
        {"train": slice(0, 5)},
        {"start": START},
        {"forcing": FORCING},
        {"operator": lambda states: states[..., :2]},
    ],
)
def test_an_argument_that_contradicts_the_run_is_refused_by_name(first, contradiction):
    (name,) = contradiction
    with pytest.raises(InputError, match=name):
        assimilate(model, TABLE[40:], resume=first, **contradiction)


def test_another_model_table_or_result_is_refused(first):
    with pytest.raises(InputError, match="state has 3 sites"):
        assimilate(lambda states: states @ np.eye(4), TABLE[40:], resume=first)
    with pytest.raises(InputError, match=r"columns 'heat', 'SST', and the earlier run had"):
        assimilate(model, TABLE[40:].rename(columns={"sst": "SST"}), resume=first)
    with pytest.raises(InputError, match="cannot follow those of the earlier run"):
        assimilate(model, observations(CLOCKS["numbers"])[40:], resume=first)
    with pytest.raises(InputError, match="has been cut or joined"):
        assimilate(model, TABLE[30:], resume=first.isel(time=slice(30)))
    with pytest.raises(InputError, match="lacks filter_state"):
        assimilate(model, TABLE[40:], resume=first.drop_vars("filter_state"))


def test_a_result_of_release_4_starts_a_run_but_cannot_be_resumed():
    path = REPOSITORY / "tests/data/release_4/run.nc"
    old = xr.load_dataset(path)
    run = assimilate(model, TABLE[40:], 0.04, variables=VARIABLES, **NOISY | {"start": old})
    assert_array_equal(run["ensemble"].attrs["site_scale"], old["ensemble"].attrs["site_scale"])
    with pytest.raises(InputError, match=r"earlier release.*as `start`"):
        assimilate(model, TABLE[40:], resume=path)


def test_a_variance_for_each_cycle_and_the_models_own_times_are_given_again():
    variance = pd.DataFrame(
        np.random.default_rng(0).uniform(0.02, 0.1, (ROWS, 2)), MONTHS, TABLE.columns
    )
    days = (MONTHS - MONTHS[0]).days.to_numpy()
    options = {"observed": [1, 0], **NOISY}
    whole = assimilate(model, TABLE[:41], variance, times=days[:41], **options)
    first = assimilate(model, TABLE[:40], variance, times=days[:40], **options)
    assert_same_rows(
        assimilate(model, TABLE[40:41], variance, times=days[40:41], resume=first), whole
    )
    with pytest.raises(InputError, match="variance for each cycle"):
        assimilate(model, TABLE[40:], times=days[40:], resume=first)
    with pytest.raises(InputError, match="uneven `times`"):
        assimilate(model, TABLE[40:], variance, resume=first)


def test_given_statistics_and_correlated_errors_are_stored(tmp_path):
    options = {"observed": [1, 0], "covariance": [[0.04, 0.02], [0.02, 0.05]], "start": START}
    statistics = modelerror.estimate(assimilate(model, TABLE[:45], **options | NOISY), slope=True)
    whole = assimilate(model, TABLE, statistics=statistics, **options)
    first = stored(assimilate(model, TABLE[:40], statistics=statistics, **options), tmp_path)
    assert_same_rows(assimilate(model, TABLE[40:], resume=first), whole)
    assert_same_rows(assimilate(model, TABLE[40:], resume=first, statistics=statistics), whole)
    other = statistics.assign(x_bias=statistics["x_bias"] + 1)
    with pytest.raises(InputError, match="statistics contradicts"):
        assimilate(model, TABLE[40:], resume=first, statistics=other)


class Remembering:
    def __init__(self, size=0.3, shape=np.tanh):
        self.size, self.shape, self.last, self.calls = size, shape, None, 0

    def correct(self, ensemble, noise):
        draws = noise.normal(ensemble.shape) + noise.uniform(ensemble.shape)
        self.last = draws if self.last is None else 0.8 * self.last + draws
        self.calls += 1
        return ensemble + self.size * self.shape(self.last) + 0.01 * (self.calls % 3)


class Listing(Remembering):
    def __init__(self):
        super().__init__()
        self.history = []


def test_a_users_treatment_keeps_its_arrays_and_numbers(tmp_path):
    own = {"treatments": {"mine": Remembering}, "settings": {"shape": np.sin}}
    options = {"observed": [1, 0], "start": START, "method": "etkf_mine"}
    whole = assimilate(model, TABLE, 0.04, **options, **own)
    first = stored(assimilate(model, TABLE[:40], 0.04, **options, **own), tmp_path)
    assert_same_rows(assimilate(model, TABLE[40:], resume=first, **own), whole)
    for name in own:
        with pytest.raises(InputError, match=f"again in `{name}`"):
            assimilate(model, TABLE[40:], resume=first, **own | {name: None})
    first = assimilate(model, TABLE[:40], 0.04, treatments={"mine": Listing}, **options)
    with pytest.warns(UserWarning, match="Listing goes on with history as its constructor made"):
        assimilate(model, TABLE[40:], resume=first, treatments={"mine": Listing})


def test_a_smoother_revises_no_row_of_an_earlier_call():
    options = NOISY | {"observed": [1, 0], "settings": {"noise_std": 0.3, "lag": 3}}
    whole, first = (assimilate(model, rows, 0.04, **options) for rows in (TABLE, TABLE[:40]))
    assert_allclose(assimilate(model, TABLE[40:], resume=first)["smoothed"], whole["smoothed"][40:])
    assert_allclose(first["smoothed"][:37], whole["smoothed"][:37])
    assert_allclose(first["smoothed"][-1], first["analysis"][-1])


def test_an_edited_ensemble_is_taken(first):
    moved = first.assign(ensemble=first["ensemble"] * 0 + 0.5)
    run = assimilate(model, TABLE[40:41], resume=moved)
    assert_allclose(run["model_forecast"][0], model(np.full(3, 0.5), 40))


def test_settings_from_compare_give_the_filter_that_it_verified():
    table, train = TABLE.assign(heat=TABLE["heat"] + np.arange(ROWS) / 10), slice("1980", "1982")
    state = {"variance": 0.04, "variables": VARIABLES, "start": START}
    scores = modelerror.compare(
        model, table, train=train, methods=["etkf_tv"], trials=2, cores=1, **state
    )
    own = scores.sel(candidate="etkf_tv", lead=1)
    assert json.loads(own["settings"].item())["scales"]["heat"]["std"] > 0
    run = assimilate(model, table, method="etkf_tv", settings=own["settings"], train=train, **state)
    assert_allclose(run["innovation_std"][36:], own["forecast_std"], rtol=1e-10)
    with pytest.raises(InputError, match="tuned with other `scales`"):
        assimilate(
            model, table, method="etkf_tv", settings=own["settings"], scales={"heat": 9}, **state
        )
