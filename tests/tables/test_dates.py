"""Dates that could be misread without a word."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from modelerror import InputError, assimilate

OPTIONS = {
    "variance": 1.0,
    "start": np.arange(10.0)[:, None],
    "method": "etkf_noise",
    "settings": {"noise_std": 1},
}
pytestmark = pytest.mark.filterwarnings("ignore:the innovations")


def times_read(labels, **options):
    run = assimilate(
        lambda states: 0.5 * states, pd.DataFrame({"time": labels, "x": 0.0}), **OPTIONS | options
    )
    return pd.DatetimeIndex(run["time"])


@pytest.mark.parametrize("spelling", ["%d/%m/%y", "%m/%d/%y 00:00", "%d-%b-%y"])
def test_a_two_digit_year_is_read_only_where_its_century_is_plain(spelling):
    days = pd.date_range("1999-12-01", "2000-02-20")
    assert_array_equal(times_read(days.strftime(spelling)), days)
    for first in ("1968-12-01", "1950-01-01"):
        with pytest.raises(InputError, match=r"row 1, .* two-digit year"):
            times_read(pd.date_range(first, periods=80).strftime(spelling))


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        (" UTC+01:00", 1),
        (" GMT-3", -3),
        (" utc+0530", 5.5),
        (" (UTC+2)", 2),
        ("+01:00", 1),
        (" UTC", 0),
    ],
)
def test_an_offset_counts_east(zone, hours):
    local = pd.date_range("2020-01-01", periods=5, freq="h")
    assert_array_equal(
        times_read(local.strftime("%Y-%m-%d %H:%M") + zone), local - pd.Timedelta(hours=hours)
    )


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Paris"])
@pytest.mark.parametrize(("step", "hour"), [("h", 0), ("D", 0), ("D", 9)])
def test_forcing_and_observations_meet_at_the_same_instant_across_summer_time(zone, step, hour):
    days = pd.date_range(f"2021-03-25 {hour}:00", periods=7, tz=zone)
    steps = pd.date_range(days[0], days[-1], freq=step)
    forcing = pd.Series(100.0 * steps.day + steps.hour, steps)
    table = pd.DataFrame({"x": 0.0}, days.delete(3))
    with warnings.catch_warnings(action="ignore"):
        run = assimilate(
            lambda states, forcing: 0 * states + forcing,
            table,
            forcing=forcing,
            interval=f"1{step}",
            **OPTIONS,
        )
    observed = run["model_forecast"].values[run["innovation"].notnull()]
    assert_array_equal(observed.round(), forcing[table.index])


def test_forcing_without_a_zone_beside_observations_with_one_is_told():
    hours = pd.date_range("2021-03-25", periods=40, freq="h")
    table = pd.DataFrame({"x": 0.0}, hours[12:20].tz_localize("Asia/Tokyo"))
    with pytest.warns(UserWarning, match="forcing: its times have no time zone"):
        assimilate(
            lambda states, forcing: 0.5 * states, table, forcing=pd.Series(0.0, hours), **OPTIONS
        )


@pytest.mark.parametrize(
    "names", [("YR", "MNTH", "DY"), ("yyyy", "mm", "dd"), ("Year", "Mo", "Day")]
)
def test_the_parts_of_a_date_may_have_short_names(names):
    days = pd.date_range("1980-10-01", periods=40)
    table = pd.DataFrame(dict(zip(names, (days.year, days.month, days.day), strict=True))).assign(
        x=0.0
    )
    assert_array_equal(assimilate(lambda states: 0.5 * states, table, **OPTIONS)["time"], days)


def test_a_period_is_read_as_the_dates_of_a_table_are():
    table = pd.DataFrame(
        {"x": np.random.default_rng(0).normal(size=400)}, pd.date_range("2000-01-01", periods=400)
    )

    def scale(end):
        run = assimilate(
            lambda states: 0.5 * states,
            table,
            variables={"x": [0]},
            train=slice(None, end),
            **OPTIONS,
        )
        return run["ensemble"].attrs["site_scale"]

    assert scale("31/10/2000") == scale("2000-10") != scale("2000-01-10")
    with pytest.raises(InputError, match="train: '01/10/2000' could be read as several dates"):
        scale("01/10/2000")


@pytest.mark.parametrize("spelling", ["%y%m%d", "%d%m%y", "%Y%j", "%d%m%Y", "%m%d%Y"])
@pytest.mark.parametrize("kind", [str, int])
def test_dates_without_separators_are_not_taken_for_the_models_time(spelling, kind):
    days = pd.date_range("2010-12-01", periods=60).strftime(spelling)
    with pytest.raises(InputError, match="seem to be dates"):
        times_read(days.astype(kind))


def test_a_models_time_with_a_gap_is_not_taken_for_dates():
    assert len(times_read([210301, 210302, 210305])) == 5
