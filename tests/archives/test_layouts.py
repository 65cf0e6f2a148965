"""`modelerror estimate` on imitations of the files that real systems write."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import estimate, perturb
from modelerror.archives.describe import units
from tests.centres import (
    AXIS,
    DATES,
    HOURS,
    MEAN,
    TIMES,
    characters,
    estimated,
    raw,
    run,
    save,
    states,
    steps,
)

pytestmark = pytest.mark.usefixtures("here")


def refused(line, message):
    with pytest.raises(SystemExit, match=message):
        run(f"estimate {line} -o refused.nc")


STAMPS = {
    "WRF": lambda d: ({}, {"Times": ("Time n", characters(f"{d:%Y-%m-%d_%H:%M:%S}"))}),
    "MPAS": lambda d: ({}, {"xtime": ("Time n", characters(f"{d:%Y-%m-%d_%H:%M:%S}    "))}),
    "GSI": lambda d: ({"analysis_time": np.int32(f"{d:%Y%m%d%H}")}, {}),
    "ISO attribute": lambda d: ({"valid_time": f"{d:%Y-%m-%dT%H:%M}Z"}, {}),
    "CDO": lambda d: ({}, {"time": ("", int(f"{d:%Y%m%d}") + d.hour / 24)}),
    "NEMO": lambda d: (
        {},
        {"time": ("", float(f"{d:%Y%m%d.%H%M%S}")), "time_counter": ("Time", [0.0])},
    ),
    "CAM": lambda d: (
        {},
        {"date": ("Time", [int(f"{d:%Y%m%d}")]), "datesec": ("Time", [3600 * d.hour])},
    ),
    "FMS": lambda d: (
        {},
        {"Time": ("Time", [0.0], {"units": f"days since {d}", "calendar_type": "GREGORIAN"})},
    ),
}


@pytest.mark.parametrize("stamp", STAMPS)
def test_files_are_paired_by_their_dates_wherever_those_are(stamp, capsys):
    guess = states(TIMES + 2, 1, 3)
    for n, date in enumerate(DATES[: TIMES + 1]):
        attrs, clock = STAMPS[stamp](date)
        save(f"fc{9 - n}.nc", attrs, t=("Time x", guess[n]), **clock)
        if n:
            save(f"an{n}.nc", attrs, t=("Time x", guess[n] + steps(1, 3)[n - 1]), **clock)
    estimated("--analysis an*.nc --forecast fc*.nc")
    assert "left out 0 of the analyses and 1 of the forecasts" in capsys.readouterr().out


@pytest.mark.parametrize(
    "clock",
    [
        {"time": AXIS, "prediction_timedelta": ("", 24, {"units": "hours"})},
        {"time": AXIS, "step": ("", 1.0, {"units": "days"})},
        {"reftime": AXIS, "fhour": ("", 24, {"units": "h", "standard_name": "forecast_period"})},
        {
            "time": (*AXIS[:2], HOURS | {"standard_name": "forecast_reference_time"}),
            "valid_time": ("time", AXIS[1] + 24, HOURS),
        },
        {"time": ("time", AXIS[1] + 24, HOURS), "forecast_period": ("", 24, {"units": "hours"})},
    ],
)
def test_a_forecast_is_valid_at_its_start_plus_its_lead(clock):
    truth = states(TIMES + 2, 3)
    save("an.nc", time=("time", 12.0 * np.arange(TIMES + 2), HOURS), t=("time x", truth))
    save("fc.nc", t=("time x", truth[2:] - steps(3)), **clock)
    estimated("--analysis an.nc --forecast fc.nc --interval 12h", hours=24, scale=0.5)


def test_one_of_many_leads_with_an_offset_and_a_period():
    truth = states(TIMES + 3)
    times = np.append(12.0 * np.arange(TIMES + 2), np.nan)
    save("obs.nc", time=("time", times, HOURS), index=("time", truth))
    guess = np.stack([truth[:TIMES] + 9, truth[2:-1] - steps()], axis=1)[:, None] + [[-1], [1]]
    save(
        "fc.nc",
        S=("S", AXIS[1], HOURS | {"standard_name": "forecast_reference_time"}),
        M=("M", [1, 2], {"long_name": "Ensemble Member"}),
        L=("L", [3.0, 27], {"units": "hours", "standard_name": "forecast_period"}),
        t=("S M L", guess),
    )
    line = "--analysis obs.nc --forecast fc.nc --pair t index t"
    refused(line, "choose one with --lead")
    refused(f"{line} --lead 27h", "--shift=-3h")
    estimated(f"{line} --lead 27h --shift=-3h", hours=27)
    run("perturb fc.nc --statistics e.nc --seed 0 -o p.nc")
    assert (raw("p.nc") != guess).all(axis=(0, 1)).tolist() == [False, True]
    run(f"estimate {line} --lead 27h --shift=-3h --period 2020-03-01 2020-03-01 -o day.nc")
    assert xr.load_dataset("day.nc")["t_bias"] == pytest.approx(steps()[2:4].mean())


def test_without_dates_files_are_paired_in_order_and_that_is_said(capsys):
    for n, (guess, step) in enumerate(zip(states(TIMES, 1, 3), steps(1, 3), strict=True)):
        for stage, x in {"an": guess + step, "fc": guess}.items():
            save(
                f"{stage}{n}.tile1.nc",
                Time=("Time", [1.0], {"cartesian_axis": "T"}),
                t=("Time x", x),
            )
    refused("--analysis an* --forecast fc*", "give --reanalysis-interval")
    estimated("--analysis an* --forecast fc* --reanalysis-interval 12h")
    assert "paired by position" in capsys.readouterr().out
    save("an9.tile2.nc", Time=("Time", [1.0]), t=("Time x", guess))
    refused("an* --reanalysis-interval 12h", "one tile at a time")


@pytest.mark.parametrize(
    "calendar", ["NOLEAP", "no_leap", "365_days", "thirty_day_months", "none", "no calendar"]
)
def test_calendars_by_other_names(calendar):
    clock = {"units": "days since 0001-01-01", "calendar": calendar}
    save("inc.nc", time=("time", np.arange(TIMES) / 2, clock), t=("time x", steps(3)))
    estimated("inc.nc")


@pytest.mark.parametrize(
    "name", ["mem{m:03}/{v}_{n}.nc", "{v}_{n}_member_{m:04}.nc", "{v}_d01_{n}.{m:04}"]
)
def test_a_file_for_each_member_cycle_and_variable(name, tmp_path):
    for n, m, v in np.ndindex(TIMES, 3, 2):
        field = {"tq"[v]: ("x", steps(3, seed=v)[n] + 5 * (m - 1))}
        save("in/" + name.format(n=n, m=m + 1, v="tq"[v]), time=("", 12.0 * n, HOURS), **field)
    pattern = "in/*/*" if "/" in name else "in/*"
    if "member" in name:
        save("in/t_0_sd.nc", time=("", 0.0, HOURS), t=("x", np.ones(3)))
    estimated(pattern, "tq")
    (tmp_path / "in" / name.format(n=2, m=2, v="q")).unlink()
    refused(pattern, "is a member missing")


@pytest.mark.parametrize("described", [True, False])
def test_darts_copies(described):
    members = steps(1, 4) + np.array([-1.0, 0.2, 0.8])[:, None]
    copies = np.concatenate(
        [
            members.mean(1, keepdims=True),
            members.std(1, keepdims=True),
            members,
            1 + 0 * members[:, :2],
        ],
        1,
    )
    words = [
        "ensemble mean",
        "ensemble spread",
        *["ensemble member"] * 3,
        "inflation mean",
        "inflation sd",
    ]
    more = {"CopyMetaData": ("copy n", characters(*words))} if described else {}
    save("inc.nc", time=AXIS, t=("time copy x", copies), **more)
    estimated("inc.nc")
    run("perturb inc.nc --statistics e.nc --seed 0 -o p.nc")
    assert np.flatnonzero((raw("p.nc") != copies).any(axis=(0, 2))).tolist() == [2, 3, 4]


def test_a_dimension_that_may_be_an_ensemble_is_asked_about():
    members = steps(1, 4) + np.array([-1.0, 1])[:, None]
    for dim in ("run", "copy"):
        save("inc.nc", time=AXIS, t=(f"time {dim} x", members))
        refused("inc.nc", f"--ensemble-dim {dim}")
        estimated(f"inc.nc --ensemble-dim {dim}")
    for dim in ("ens_member", "perturbation", "nens"):
        save("inc.nc", time=AXIS, t=(f"time {dim} x", members))
        assert estimated("inc.nc")["t_bias"].dims == ("x",)


def test_grid_summaries_and_bookkeeping_are_no_state(capsys):
    fixed = np.broadcast_to(states(2, 3), (TIMES, 2, 3))
    others = dict.fromkeys(["t_mean", "t_sd", "t_priorinf_mean"], ("time y x", states(TIMES, 2, 3)))
    others |= {"ITIMESTEP": ("time", np.arange(TIMES)), "nobs": ("time", states(TIMES))}
    others |= {
        "XLAT": ("time y x", fixed / 9),
        "XLONG": ("time y x", fixed),
        "terrain": ("time y x", fixed),
    }
    save("inc.nc", time=AXIS, t=("time y x", steps(2, 3)), **others)
    assert estimated("inc.nc --plot e.png")["XLAT"].dims == ("y", "x")
    assert "state: t; not t_mean, t_sd" in capsys.readouterr().out
    save("far.nc", t=("member y x", states(2, 2, 3)), XLAT=("y x", -fixed[0] / 9))
    with pytest.raises(SystemExit, match="'XLAT' differs"):
        run("perturb far.nc --statistics e.nc --seed 0 -o p.nc")
    save(
        "moving.nc", time=AXIS, t=("time y x", steps(2, 3)), XLAT=("time y x", states(TIMES, 2, 3))
    )
    refused("moving.nc", "'XLAT' moves")


@pytest.mark.parametrize(
    ("kind", "mark", "attrs"),
    [
        ("f4", -999, {"valid_range": np.float32([-50, 50])}),
        ("f4", -999, {"valid_min": np.float32(-50)}),
        ("f4", 1e20, {"missing_value": 1e20}),
        ("f4", -8, {"missing_value": np.float32([-8, -9])}),
        ("f8", 9.969209968386869e36, {}),
        ("i2", -32767, {"scale_factor": 2e-4}),
        ("i2", 30000, {"scale_factor": 2e-4, "valid_range": np.float32([-5, 5])}),
        ("i2", 30000, {"scale_factor": 2e-4, "valid_max": np.int16(25000)}),
    ],
)
def test_all_that_netcdf_marks_as_missing(kind, mark, attrs):
    values = steps(3) / attrs.get("scale_factor", 1)
    values = (np.rint(values) if kind == "i2" else values).astype(kind)
    values[:, 1] = mark
    save("inc.nc", time=AXIS, t=("time x", values, attrs))
    sources = (
        ["inc.nc"]
        if len(np.ravel(attrs.get("missing_value"))) > 1 or mark == 1e20
        else ["inc.nc", xr.load_dataset("inc.nc")]
    )
    for source in sources:
        assert_allclose(estimate(source)["t_bias"], [MEAN, np.nan, MEAN], rtol=1e-3)


def test_a_states_valid_range_on_its_increments_is_asked_about():
    save("inc.nc", time=AXIS, t=("time x", steps(3), {"valid_range": [0.0, 100]}))
    refused("inc.nc", "--valid-range ignore")
    estimated("inc.nc --valid-range ignore")


def test_each_point_uses_the_times_at_which_it_has_a_value(capsys):
    values = steps(4)
    values[:2, 0] = values[1:, 3] = values[4, 1] = np.nan
    save("inc.nc", time=AXIS, t=("time x", values))
    run("estimate inc.nc -o e.nc")
    found = xr.load_dataset("e.nc")
    assert found["t_count"].values.tolist() == [4, 5, 6, 1]
    assert_allclose(found["t_bias"][:3], np.nanmean(values[:, :3], axis=0))
    assert_allclose(np.diag(found["covariance"]), np.nanvar(values[:, :3], axis=0, ddof=1))
    assert "2 values rest on fewer times, down to 4" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("unit", "seconds", "left"),
    [
        ("K s-1", 1, "K"),
        ("K/day", 86400, "K"),
        ("m s**-2", 1, "m s-1"),
        ("kg kg-1 s-1", 1, "kg kg-1"),
    ],
)
def test_a_rate_becomes_an_increment(unit, seconds, left):
    wind = "time x", steps(3), {"units": "m/s"}
    save("inc.nc", time=AXIS, t=("time x", steps(3) * seconds / 43200, {"units": unit}), u=wind)
    assert estimated("inc.nc --interval 6h", "tu", scale=0.5)["t_bias"].attrs["units"] == left


def test_units_that_may_be_a_rate_are_asked_about():
    save("inc.nc", time=AXIS, t=("time x", steps(3), {"units": "Pa s-1"}))
    refused("inc.nc", "--rates t")
    estimated("inc.nc --rates none")
    estimated("inc.nc --rates t", scale=43200)
    assert units.same("kg/(m2 s)", "kg m**-2 s**-1")
    assert not units.same("g kg-1", "kg/kg")


def test_a_pair_beside_an_increment():
    guess = states(TIMES, 3)
    save(
        "both.nc",
        time=AXIS,
        a=("time x", guess + steps(3)),
        f=("time x", guess),
        q=("time x", steps(3)),
    )
    estimated("both.nc --pair t a f --variables q", "tq")


def test_a_few_times_that_dominate_get_a_warning(capsys):
    values = steps(30, times=40)
    save("sound.nc", time=("time", np.arange(40.0), HOURS), t=("time x", values))
    values[7] *= 15
    save("spoilt.nc", time=("time", np.arange(40.0), HOURS), t=("time x", values))
    run("estimate sound.nc -o a.nc")
    assert not capsys.readouterr().err
    run("estimate spoilt.nc -o b.nc")
    assert "1 of the 40 times dominate" in capsys.readouterr().err


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:Consolidated")
def test_zarr(version):
    pytest.importorskip("zarr")
    data = xr.Dataset({"t": (("time", "x"), steps(3))}, {"time": DATES[:TIMES]})
    data.to_zarr("inc.zarr", zarr_format=version)
    found, members = estimated("inc.zarr"), data.isel(time=[0]).expand_dims(member=2)
    packing = {"t": {"dtype": "i2", "scale_factor": 1e-3, "_FillValue": -32768}}
    members.to_zarr("fc.zarr", zarr_format=version, encoding=packing)
    run("perturb fc.zarr --statistics e.nc --seed 0 -o p.zarr")
    assert_allclose(xr.open_zarr("p.zarr")["t"], perturb(members, found, seed=0)["t"], atol=1.1e-3)
