"""However a table writes its times, it gives the clean table's result, or it is refused."""

import datetime
import io
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError
from tests.gauges import DATES, PRESENT, SOME, TABLE, WITH_GAPS, assert_same, run

pytestmark = pytest.mark.filterwarnings("error")


def spelled(pattern, table=SOME):
    return table.set_axis(table.index.strftime(pattern))


def in_parts(table):
    parts = {part.title(): getattr(table.index, part) for part in ("year", "month", "day", "hour")}
    return table.assign(**parts).reset_index(drop=True)


def in_berlin(table):
    """Summer time begins within the table."""
    return table.tz_localize("UTC").tz_convert("Europe/Berlin")


SPELLINGS = {
    "ISO": spelled("%Y-%m-%dT%H:%M:%SZ"),
    "slashes": spelled("%Y/%m/%d %H:%M"),
    "day first": spelled("%d.%m.%Y %H:%M"),
    "month first": spelled("%m/%d/%y %I:%M %p"),
    "time first": spelled("%H:%M %d/%m/%Y"),
    "month's name": spelled("%d %b %Y %H:%M"),
    "WRF": spelled("%Y-%m-%d_%H:%M:%S"),
    "digits": spelled("%Y%m%d%H"),
    "integers": SOME.set_axis(SOME.index.strftime("%Y%m%d%H").astype(int)),
    "midnight without a time": SOME.rename(lambda time: str(time).removesuffix(" 00:00:00")),
    "periods": SOME.to_period("h"),
    "Python": SOME.set_axis(pd.Index(SOME.index.to_pydatetime(), object)),
    "zone": in_berlin(SOME),
    "offsets as text": pd.read_csv(io.StringIO(in_berlin(SOME).to_csv()), index_col=0),
    "column": SOME.reset_index(),
    "last column, of text": SOME.assign(when=SOME.index.astype(str)).reset_index(drop=True),
    "column beside a saved index": pd.read_csv(io.StringIO(SOME.reset_index().to_csv())),
    "column and index": SOME.assign(date=SOME.index),
    "day and time": SOME.assign(Date=SOME.index.date, Time=SOME.index.time).reset_index(drop=True),
    "parts": in_parts(SOME),
    "transposed": spelled("%Y-%m-%d %H:%M").T,
    "empty last row": pd.read_csv(io.StringIO(SOME.to_csv() + ",,,\n")),
    "trailing separators": pd.read_csv(io.StringIO(SOME.to_csv().replace("\n", ",\n"))),
    "station and date": pd.concat({"station": SOME[::-1]}),
    "parts as an index": in_parts(SOME).set_index(["Year", "Month", "Day", "Hour"]),
    "Dataset": SOME.to_xarray(),
    "DataArray with text": xr.DataArray(spelled("%Y-%m-%d %H:%M")),
    "nullable": SOME.convert_dtypes(),
    "numbers as text": SOME.map(repr),
}


@pytest.fixture(scope="module")
def clean():
    return run(WITH_GAPS.to_numpy())


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_result_and_its_dates(clean, name, tmp_path):
    found = run(SPELLINGS[name])
    assert_same(found, clean)
    assert_array_equal(found[found["analysis"].dims[0]], DATES)
    found.to_netcdf(tmp_path / "run.nc")


@given(st.lists(st.sampled_from(np.flatnonzero(PRESENT).tolist()), max_size=9), st.randoms())
def test_rows_may_be_repeated_and_in_any_order(clean, repeats, random):
    rows = [*np.flatnonzero(PRESENT), *repeats]
    random.shuffle(rows)
    assert_same(run(TABLE.iloc[rows]), clean)


def test_rows_of_one_time_may_fill_each_others_gaps(clean):
    assert_same(run(pd.concat([SOME[["upper"]], SOME[["middle", "lower"]]])), clean)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_cftime(clean, calendar):
    times = xr.date_range("0001-02-20", periods=90, freq="6h", calendar=calendar, use_cftime=True)
    found = run(xr.DataArray(TABLE.to_numpy(), {"time": times}, ["time", "x"])[PRESENT][::-1])
    assert_same(found, clean)
    assert_array_equal(found["time"], times)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2000-01-01", periods=90, freq="MS"),
        pd.date_range("2000-01-31", periods=90, freq="ME"),
        pd.date_range("2000-01-01", periods=90, freq="QS"),
        pd.date_range("1900-01-01", periods=90, freq="YS"),
        pd.date_range("2000-01-01", periods=90, freq="30D"),
        pd.date_range("2021-03-01", periods=90, freq="D", tz="Europe/Berlin"),
        xr.date_range("2000-01-01", periods=90, freq="MS", calendar="noleap", use_cftime=True),
        pd.to_timedelta(np.arange(90), "h"),
        pd.Index(np.float32(100) + np.arange(90, dtype="f4") / 20),
    ],
)
def test_absent_cycles_get_their_own_times(clean, times):
    found = run(TABLE.set_axis(times).rename_axis("time")[PRESENT])
    assert_same(found, clean)
    if times.dtype.kind == "f":
        assert_allclose(found["time"], times, atol=1e-4)
    else:
        assert_array_equal(
            found["time"], times.tz_localize(None) if getattr(times, "tz", 0) else times
        )


@pytest.mark.parametrize("pattern", ["%Y-%m", "%b %Y", "%Y%m"])
def test_months_as_text(clean, pattern):
    monthly = TABLE.set_axis(pd.date_range("2000-01-01", periods=90, freq="MS"))
    assert_same(run(spelled(pattern, monthly[PRESENT])), clean)


def test_monthly_means_are_stamped_near_the_middle(clean):
    edges = pd.date_range("2000-01-01", periods=91, freq="MS")
    assert_same(run(TABLE.set_axis(edges[:-1] + np.diff(edges) / 2)[PRESENT]), clean)


@pytest.mark.parametrize("interval", ["6h", "360min", datetime.timedelta(hours=6), DATES.freq])
def test_the_model_may_cycle_faster_than_the_rows(interval):
    daily = TABLE[:89:4]
    assert_same(run(daily, interval=interval), run(daily.reindex(DATES[:89])))


def test_the_models_time_runs_on_through_the_gaps():
    times = 10 + 0.5 * np.arange(90)
    for observations in (SOME, SOME.to_numpy()):
        with warnings.catch_warnings(action="ignore"):  # this model explains no observation
            found = run(observations, lambda x, time: 0 * x + time, times=times[PRESENT])
        assert_allclose(found["model_forecast"][:, 0], times - 0.5)


def test_a_column_t_is_the_time_only_if_it_runs_like_one(clean):
    assert_same(run(SOME.reset_index(drop=True).assign(t=np.flatnonzero(PRESENT) / 4)), clean)
    assert_same(run(WITH_GAPS.reset_index(drop=True).rename(columns={"lower": "t"})), clean)


def with_time(row, time, table=TABLE):
    return table.set_axis([*table.index[:row], time, *table.index[row + 1 :]])


TEXT = spelled("%Y-%m-%d %H:%M", TABLE)
REFUSED = {
    "2021-03-11 is repeated in the rows 5 and 91": pd.concat([TABLE, TABLE[4:5] + 1]),
    "row 8, at 2021-03-11 20:00:00, is off": with_time(7, DATES[7] + pd.Timedelta("2h")),
    "row 1, at 2021-03-09 22:00:00, is off": with_time(0, DATES[0] - pd.Timedelta("2h")),
    "row 1, '10/03/2021 00:00', is ambiguous": spelled("%d/%m/%Y %H:%M", TABLE[:12]),
    "row 4, '2021-13-01 00:00', is no date": with_time(3, "2021-13-01 00:00", TEXT),
    "row 4, '2021-03-10 18:00', has no time zone": with_time(
        3, "2021-03-10 18:00", spelled("%Y-%m-%d %H:%MZ", TABLE)
    ),
    "as .unstack": TABLE.stack(),
    "row 4 has no time": with_time(3, pd.NaT),
    "limit is 200,000.*row 90, at 2221-04-01": with_time(89, pd.Timestamp("2221-04-01")),
    "'begin' and 'end' all hold times": TABLE.assign(begin=DATES, end=DATES),
    "both in its index and in the column 'time'": TABLE.assign(time=range(90)),
    "'station' holds 'A' in row 1": TABLE.assign(station="A"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_is_refused_with_its_row(message):
    with pytest.raises(InputError, match=message):
        run(REFUSED[message])


@pytest.mark.parametrize(
    ("interval", "message"),
    [
        ("4h", "row 2, at .* is off"),
        (0.25, "a duration like"),
        ("soon", "must be a positive duration"),
    ],
)
def test_a_wrong_interval_is_refused(interval, message):
    with pytest.raises(InputError, match=message):
        run(TABLE, interval=interval)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_time(7, DATES[7] + pd.Timedelta("20min")), "row 8, .* is off the model's clock"),
        (TABLE.set_axis([f"run {number}" for number in range(90)]), "not read as times"),
    ],
)
def test_what_earlier_releases_took_row_by_row_still_runs_with_a_warning(table, message):
    with pytest.warns(UserWarning, match=message):
        assert_same(run(table), run(TABLE))


def test_a_mistyped_year_gets_a_warning():
    with pytest.warns(UserWarning, match="one gap is most of the run: 1,459 .* row 90"):
        run(with_time(89, DATES[88] + pd.Timedelta("365D")))
