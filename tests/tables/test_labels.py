"""Columns, variances, variables and forcing are matched by label."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError
from tests.gauges import DATES, NAMES, PRESENT, SOME, START, TABLE, WITH_GAPS, assert_same, run

VARIABLES = {name: [site] for site, name in enumerate(NAMES)}
TURNED = ["lower", "upper", "middle"]
VARIANCES = pd.Series([0.1, 1.0, 4.0], NAMES)


def test_columns_find_their_variables_and_take_their_variances_along():
    expected = run(TABLE.to_numpy(), variables=VARIABLES, variance=VARIANCES.to_numpy())
    for table in (
        TABLE[TURNED],
        TABLE[TURNED].to_xarray(),
        TABLE[TURNED].rename(columns=str.upper),
    ):
        found = run(table, variables=VARIABLES, variance=VARIANCES[TURNED].to_numpy())
        assert_same(found, expected)


@pytest.mark.parametrize("observed", [None, [0, 2], [2, 0]])
def test_some_columns_say_which_sites_are_observed(observed):
    expected = run(TABLE[["upper", "lower"]].to_numpy(), variables=VARIABLES, observed=[0, 2])
    assert_same(run(TABLE[["lower", "upper"]], variables=VARIABLES, observed=observed), expected)


def test_a_datasets_variables_may_have_several_places():
    dataset = xr.Dataset(
        {
            "wind": (("x", "time"), TABLE[NAMES[1:]].T),
            "rain": TABLE["upper"],
            "height": ("x", [1, 2]),
        }
    )
    variables = {"rain": [0], "wind": [1, 2]}
    found = run(dataset, variables=variables, variance={"wind": 1, "rain": 0.1})
    assert_same(found, run(TABLE.to_numpy(), variables=variables, variance=[0.1, 1, 1]))


@pytest.mark.parametrize("columns", [TURNED, ["lower"]])
def test_columns_follow_the_labels_of_the_start(columns):
    sites = sorted(map(NAMES.index, columns))
    expected = run(TABLE.to_numpy()[:, sites], observed=sites)
    assert_same(run(TABLE[columns], start=pd.DataFrame(START, columns=NAMES)), expected)


def test_a_start_follows_the_variables():
    start = pd.DataFrame(START, columns=NAMES)[TURNED]
    assert_same(run(TABLE, start=start, variables=VARIABLES), run(TABLE, variables=VARIABLES))


def test_columns_that_are_numbered_by_site():
    assert_same(run(pd.DataFrame(TABLE.to_numpy())[[2, 0, 1]]), run(TABLE))
    # The 0 and 1 that pandas gives two columns are no sites.
    start = xr.DataArray(START, {"site": range(3)}, ["member", "site"])
    two = TABLE.to_numpy()[:, 1:]
    assert_same(run(pd.DataFrame(two), observed=[1, 2], start=start), run(two, observed=[1, 2]))


@pytest.mark.parametrize(
    "gauge", [SOME["middle"], xr.DataArray(SOME["middle"]), WITH_GAPS["middle"].values]
)
def test_one_gauge(gauge):
    assert_same(run(gauge, observed=[1]), run(WITH_GAPS[["middle"]], observed=[1]))


@pytest.mark.parametrize(
    "variance",
    [
        VARIANCES[TURNED],
        VARIANCES[TURNED].to_dict(),
        pd.concat([pd.Series({"another": 9.0}), VARIANCES]),
        xr.DataArray(VARIANCES[TURNED]),
        xr.Dataset(VARIANCES[TURNED].to_dict()),
    ],
)
def test_variances_by_column(variance):
    assert_same(run(TABLE, variance=variance), run(TABLE, variance=VARIANCES.to_numpy()))


def test_variances_by_time_and_column(random):
    variance = pd.DataFrame(random.uniform(0.1, 3, TABLE.shape), DATES, NAMES)
    expected = run(WITH_GAPS.to_numpy(), variance=variance.to_numpy())
    assert_same(run(SOME, variance=variance[TURNED][::-1]), expected)
    assert_same(run(SOME[::-1], variance=variance[PRESENT][::-1].to_numpy()), expected)
    by_time = run(TABLE.to_numpy(), variance=np.tile(variance[["upper"]], 3))
    assert_same(run(TABLE, variance=variance["upper"][::-1]), by_time)


WEATHER = pd.DataFrame(np.random.default_rng(3).random((90, 2)), DATES, ["rain", "heat"])


@pytest.mark.parametrize(
    "forcing",
    [
        WEATHER[["heat", "rain"]][::-1],
        WEATHER.reindex(DATES.union(DATES - pd.Timedelta("9D"))).reset_index(),
        WEATHER.to_xarray(),
        WEATHER.reset_index(drop=True),
        WEATHER.set_axis(range(500, 590)),
        pd.concat({"station": WEATHER[::-1]}),
        {"heat": WEATHER["heat"].to_numpy(), "rain": WEATHER["rain"].to_numpy()},
    ],
)
def test_the_model_gets_each_cycles_forcing_by_name(forcing):
    found = run(SOME, lambda x, forcing: 0 * x + forcing["rain"], forcing=forcing)
    assert_allclose(found["model_forecast"][:, 0], WEATHER["rain"])


def test_a_row_of_forcing_is_an_array_too():
    def model(states, forcing):
        rain, heat = forcing
        return 0 * states + [rain, heat, forcing[..., 1]]

    for forcing in (WEATHER, WEATHER.to_numpy()):
        found = run(SOME, model, forcing=forcing)
        assert_allclose(found["model_forecast"], WEATHER[["rain", "heat", "heat"]])


def test_a_forcing_at_each_site_follows_the_sites():
    found = run(TABLE, lambda x, forcing: 0 * x + forcing, forcing=0.1 * TABLE[TURNED])
    assert_allclose(found["model_forecast"], 0.1 * TABLE)


def test_monthly_forcing_may_be_stamped_on_another_day():
    starts = pd.date_range("2000-01-01", periods=90, freq="MS")
    forcing = WEATHER["rain"].set_axis(starts + pd.offsets.MonthEnd())
    found = run(TABLE.set_axis(starts), lambda x, forcing: 0 * x + forcing, forcing=forcing)
    assert_allclose(found["model_forecast"][:, 0], forcing)


def driven(states, forcing):
    return 0.5 * states


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {
                "observations": TABLE[TURNED].rename(columns={"lower": "lowr"}),
                "variables": VARIABLES,
            },
            "'lowr' is no variable.*lower",
        ),
        (
            {"observations": TABLE[NAMES[:2]], "variables": VARIABLES, "observed": [1, 2]},
            "'upper' has 0 grid points",
        ),
        (
            {"start": pd.DataFrame(START, columns=["upper", "middle", "other"])},
            "start lacks 'lower'",
        ),
        ({"variance": VARIANCES[:2]}, "no value for the column 'lower'"),
        ({"variance": TABLE[:80] ** 2}, "positive wherever there is one"),
        (
            {"step": driven, "forcing": WEATHER[:80]},
            r"no value of 'rain' for cycle 81 \(2021-03-30",
        ),
        ({"step": driven, "forcing": np.ones(80)}, "80 rows, and must have one for each of the 90"),
        (
            {"step": driven, "observations": SOME, "forcing": np.ones(len(SOME))},
            "also where there is no observation",
        ),
        (
            {"step": driven, "observations": TABLE[::2], "forcing": WEATHER},
            "give its `interval`",
        ),
        ({"forcing": WEATHER}, "no argument that is named `forcing`"),
    ],
)
def test_labels_that_do_not_fit_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        run(**{"observations": TABLE} | changes)


def test_the_result_has_the_states_order():
    assert_array_equal(run(TABLE[TURNED], variables=VARIABLES)["analysis"]["dim_1"], NAMES)


def test_a_fill_value_in_the_forcing_is_named():
    forcing = WEATHER.copy()
    forcing.loc[DATES[4], "heat"] = -999
    with pytest.warns(
        UserWarning, match=r"forcing holds -999.*cycle 5 \(2021-03-11\) of column 'heat'"
    ):
        run(TABLE, driven, forcing=forcing)
