"""Times are read as xarray, CF and ecCodes read them."""

import warnings

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from modelerror import estimate
from modelerror.archives.describe.arrays import variable_in_memory
from modelerror.archives.describe.cf_dates import UnreadableTime, read_times
from tests.centres import DATES, TIMES, characters, run, save, states, steps

pytestmark = pytest.mark.usefixtures("here")

DAYS = ["{:04}-{:02}-{:02}", "{}-{}-{}", "{:04}{:02}{:02}"]
CLOCKS = ["", " {:02}", "T{:02}", " {}:{}", "T{:02}:{:02}", " {:02}:{:02}:{:02}", " {}:{}:{}.0"]
ZONES = ["", "Z", " UTC", " +00:00", "+02:00", " -06:00", "-0330", " +01"]


def labels(values, **attrs):
    times = read_times(variable_in_memory("time", ["time"], np.array(values), attrs), {}, None)
    return [times.clock.label(time) for time in times.values]


@settings(max_examples=300)
@given(
    st.tuples(st.integers(1000, 2200), st.integers(1, 12), st.integers(1, 28)),
    st.tuples(st.integers(0, 23), st.integers(0, 59), st.integers(0, 59)),
    st.tuples(*map(st.sampled_from, (DAYS, CLOCKS, ZONES))),
    st.sampled_from(["days", "hours", "minutes", "seconds"]),
    st.sampled_from(["standard", "proleptic_gregorian", "noleap", "360_day", "julian"]),
    st.integers(-9000, 9000),
)
@example((2021, 1, 28), (6, 0, 0), (DAYS[0], CLOCKS[1], ""), "hours", "standard", 0)
@example((1500, 3, 1), (0, 0, 0), (DAYS[0], "", ""), "days", "proleptic_gregorian", 3)
def test_any_spelling_of_an_origin_agrees_with_xarray(day, clock, patterns, unit, calendar, value):
    def by_xarray(origin):
        attrs = {"units": f"{unit} since {origin}", "calendar": calendar}
        with warnings.catch_warnings(action="ignore"):
            date = xr.decode_cf(xr.Dataset({"t": ("t", [value], attrs)}))["t"].values[0]
        return str(date.astype("M8[s]") if isinstance(date, np.datetime64) else date).replace(
            "T", " "
        )

    assume(day[:2] != (1582, 10))
    day_pattern, clock_pattern, zone = patterns
    zone = zone if clock_pattern else ""
    origin = day_pattern.format(*day) + clock_pattern.format(*clock) + zone
    # Outside pandas's calendar and range xarray asks cftime, which reads only the full spelling.
    kept = [part if at < clock_pattern.count("{") else 0 for at, part in enumerate(clock)]
    offset = {"-0330": "-03:30", "+01": "+01:00", "Z": "", "UTC": ""}.get(
        zone.strip(), zone.strip()
    )
    expected = by_xarray(f"{DAYS[0].format(*day)}{CLOCKS[5].format(*kept)} {offset}".strip())
    assert labels([value], units=f"{unit} since {origin}", calendar=calendar) == [expected]
    if (
        calendar == "standard"
        and day[0] > 1710
        and day_pattern == DAYS[0]
        and "{}" not in clock_pattern
    ):
        assert by_xarray(origin) == expected


@pytest.mark.parametrize(
    ("origin", "date"),
    [
        ("1992-10-8 15:15:42.5 -6:00", "1992-10-08 21:15:43"),  # CF's own example, and 0.6 s
        ("1992-10-8 15:15 -6", "1992-10-08 21:15:01"),
        ("1-1-1 00:00:0.0", "0001-01-01 00:00:01"),
        ("2021-01", "2021-01-01 00:00:01"),
        ("2021012806", "2021-01-28 06:00:01"),
        ("2021-01-28_06:00:00", "2021-01-28 06:00:01"),
    ],
)
def test_other_origins(origin, date):
    assert labels([0.6], units=f"seconds since {origin}") == [date]


@pytest.mark.parametrize(
    "origin", ["2021-01-28 6 o'clock", "2021-01-28 06:00 EST", "2021-13-01", "28-01-2021"]
)
def test_an_origin_that_is_not_read_whole_is_refused(origin):
    with pytest.raises(UnreadableTime):
        labels([0], units=f"days since {origin}")


def test_cdos_dates_end_in_a_fraction_of_the_day():
    found = labels([20210128.1, 20210128.0125, 8500101.5], units="day as %Y%m%d.%f")
    assert found == ["2021-01-28 02:24:00", "2021-01-28 00:18:00", "0850-01-01 12:00:00"]


def test_proleptic_dates_before_1582_fall_in_their_own_months():
    days = [cftime.DatetimeProlepticGregorian(1500, 3, day) for day in range(1, 1 + TIMES)]
    increments = xr.DataArray(steps(3), {"time": days}, ["time", "x"])
    found = estimate(increments, by="month", period=["1500-03-01", "1500-03-04"])
    assert (found["month"].values.tolist(), found.attrs["times"]) == ([3], 4)


@pytest.mark.parametrize("where", ["text", "number", "attribute", None])
def test_pairing_by_position_warns_if_the_files_seem_to_hold_dates(capsys, where):
    guess = states(TIMES, 4)
    for side, values in {"an": guess + steps(4), "fc": guess}.items():
        for cycle, date in enumerate(DATES[:TIMES]):
            more = {
                "text": {"stamp": ("one length", characters(f"{date:%Y-%m-%d_%H:%M:%S}"))},
                "number": {"model_time_days": ("", cycle / 2)},
                "attribute": {"attrs": {"written_for": f"{date:%d %b %Y}"}},
                None: {"attrs": {"history": f"{date}: made"}},
            }
            save(f"{side}{cycle}.nc", t=("x", values[cycle]), **more[where])
    run(
        "estimate --analysis an*.nc --forecast fc*.nc --variables t --reanalysis-interval 12h -o "
        "e.nc"
    )
    assert ("may hold dates" in capsys.readouterr().err) == bool(where)
