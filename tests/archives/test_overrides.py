"""Every guess can be overridden, and the advice of a message works."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror.archives.formats.catalogue import Reader
from tests.centres import (
    AXIS,
    DATES,
    HOURS,
    MEAN,
    TIMES,
    advice,
    estimated,
    raw,
    refusal,
    run,
    save,
    states,
    steps,
)

pytestmark = pytest.mark.usefixtures("here")

STAMPS = [f"{date:%Y%m%d%H}" for date in DATES]
PAIR = "--analysis an* --forecast fc*"


@pytest.mark.parametrize(
    "clock", [{}, {"time": ("", 1.0)}, {"time": ("", 0.0, {"units": "moons since then"})}]
)
@pytest.mark.parametrize(
    "flags",
    [
        "--date-pattern an_%Y%m%d%H --date-pattern fc.%Y-%j-%s",
        f"--dates {DATES[1]:%Y-%m-%dT%H} 12h --forecast-dates {DATES[0]:%Y%m%d%H} 12h",
        f"--dates {' '.join(STAMPS[1 : TIMES + 1])} --forecast-dates {STAMPS[0]} 0.5d",
    ],
)
def test_dates_outright_or_by_the_names(clock, flags):
    guess = states(TIMES + 1, 3)
    for n, date in enumerate(DATES[: TIMES + 1]):
        save(f"fc.{date:%Y-%j}-{3600 * date.hour:05}.nc", t=("x", guess[n]), **clock)
        if n:
            save(f"an_{date:%Y%m%d%H}.nc", t=("x", guess[n] + steps(3)[n - 1]), **clock)
    assert "--date-pattern" in refusal(f"estimate {PAIR} -o e.nc")
    estimated(f"{PAIR} {flags}")
    run(f"estimate {PAIR} {flags} --by hour -o by.nc")
    assert xr.load_dataset("by.nc")["hour"].values.tolist() == [6, 18]
    run(
        "perturb an_2020022818.nc --date-pattern %Y%m%d%H --statistics by.nc --member 1 "
        "--seed 1 --alpha-random 0 -o p.nc"
    )
    assert_allclose(raw("p.nc") - raw("an_2020022818.nc"), steps(3)[::2].mean(axis=0))


def test_a_name_dates_the_start_of_a_file_of_leads():
    truth = states(TIMES + 2, 3)
    save("an.nc", time=("time", 12.0 * np.arange(TIMES + 2), HOURS), t=("time x", truth))
    for n, date in enumerate(DATES[:TIMES]):
        values = [truth[n + 1] - steps(3)[n], truth[n + 2] + 9]
        save(
            f"fc_{date:%Y%m%d%H}.nc",
            step=("step", [12, 24], {"units": "hours"}),
            t=("step x", values),
        )
    estimated(f"{PAIR} --date-pattern %Y%m%d%H --time-is start --lead 12h")
    assert "nor in any other name" in refusal("estimate an.nc --date-pattern %Y%m%d -o no.nc")


@pytest.mark.parametrize(
    "flags", ["", "--time-dim init", "--time-dim time --forecast-time-dim init --lead 1"]
)
def test_hindcasts_on_years_without_units(flags):
    """As NCAR's decadal forecasts, and the reconstruction that verifies them."""
    truth = states(TIMES + 3, 3)
    guess = np.stack([truth[2:-1] - steps(3), truth[3:] + 9], axis=1)
    save("an.nc", time=("time", 1950 + np.arange(TIMES + 2)), t=("time x", truth[:-1]))
    starts = ("init", 1951 + np.arange(TIMES, dtype="f4"), {"long_name": "ensemble"})
    save("fc.nc", init=starts, lead=("lead", [1, 2]), t=("init lead x", guess))
    estimated(f"{PAIR} {flags}", hours=1 / 3600)
    run("perturb fc.nc --statistics e.nc --member 1 --seed 1 --alpha-random 0 -o p.nc")
    assert_allclose((raw("p.nc") - guess).mean(axis=(0, 2)), [MEAN, 0])
    assert "no time axis 'start'" in refusal(f"estimate {PAIR} --time-dim start -o no.nc")
    assert estimated_dims("fc.nc --time-dim init") == ("lead", "x")


def estimated_dims(line):
    run(f"estimate {line} -o dims.nc")
    return xr.load_dataset("dims.nc")["t_bias"].dims


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_months_since_and_leads_in_months(calendar):
    months = {"units": "months since 1958-1-1 00:00:00", "calendar": calendar}
    truth = states(TIMES + 2, 3)
    save("an.nc", time=("time", np.arange(TIMES + 2), months), t=("time x", truth))
    starts = xr.date_range("1958-01-01", periods=TIMES, freq="MS", calendar=calendar)
    forecast = xr.Dataset(
        {"t": (("init", "lead", "x"), (truth[2:] - steps(3))[:, None])},
        {"init": starts, "lead": [2]},
    )
    forecast.to_netcdf("fc.nc")
    assert "--lead-units" in refusal(f"estimate {PAIR} -o e.nc")
    estimated(f"{PAIR} --lead-units months", hours=1461)


def test_a_calendar_can_be_named():
    truth = states(TIMES, 3)
    days = np.arange(TIMES) / 2
    save("an.nc", time=("time", days + 60, {"units": "days since 2020-01-01"}), t=("time x", truth))
    for attrs in ({"calendar": "noleap"}, {"calendar": "ours"}):
        clock = attrs | {"units": "days since 2020-01-01"}
        save("fc.nc", time=("time", days + 59, clock), t=("time x", truth - steps(3)))
        assert "--calendar" in refusal(f"estimate {PAIR} -o no.nc")
        save(
            "an.nc", time=("time", days + 60, clock | {"calendar": "standard"}), t=("time x", truth)
        )
        estimated(f"{PAIR} --calendar noleap")


def test_days_and_seconds():
    for n, step in enumerate(steps(3)):
        days = {"calendar": "no calendar", "units": "days since 0000-00-00 00:00:00"}
        seconds = {"calendar": "no calendar", "units": "seconds since midnight"}
        save(
            f"inc{n}.nc",
            t=("x", step),
            dart_days=("", n // 2, days),
            dart_seconds=("", n % 2 * 43200, seconds),
        )
    estimated("inc*")


def test_only_a_dimension_that_could_be_the_ensemble_is_offered():
    guess = states(TIMES, 3)
    save("an.nc", time=AXIS, t=("time x", guess + steps(3)))
    save("fc.nc", time=AXIS, t=("time e x", guess[:, None] + [[-1], [1]]))
    estimated(f"{PAIR} {advice(refusal(f'estimate {PAIR} -o e.nc'), '--ensemble-dim')}")
    save("fc.nc", time=AXIS, t=("time lev x", guess[:, None] + [[-1], [1]]))
    assert "--ensemble-dim" not in refusal(f"estimate {PAIR} -o no.nc")


def test_a_dry_run_prints_the_plan_and_reads_no_field(monkeypatch, capsys):
    save("an.nc", time=AXIS, t=("time x", steps(3)))
    save("fc.nc", time=AXIS, t=("time member x", np.zeros((TIMES, 2, 3))))
    estimated(PAIR)
    capsys.readouterr()
    monkeypatch.delattr(Reader, "read")
    run(f"estimate {PAIR} --dry-run")
    assert f"{DATES[0]}: t of an.nc less t of fc.nc" in capsys.readouterr().out
    run("perturb fc.nc --statistics e.nc --seed 1 --dry-run -o out/")
    assert "members: 2 along member" in capsys.readouterr().out
    assert sorted(path.name for path in Path().iterdir()) == ["an.nc", "e.nc", "fc.nc"]


def test_names_that_clash_in_the_result(capsys):
    """UFS has a two-dimensional grid_xt, GEOS a dimension twice, and anyone may have a `mode`."""
    lon, lat = np.meshgrid(np.arange(4.0), np.arange(3.0))
    save(
        "inc.nc",
        time=AXIS,
        grid_xt=("grid_yt grid_xt", lon, {"units": "degrees_E"}),
        grid_yt=("grid_yt grid_xt", lat, {"units": "degrees_N"}),
        anchor=("time n n", states(TIMES, 2, 2)),
        t=("time grid_yt grid_xt", steps(3, 4)),
        q=("time mode", steps(2)),
    )
    estimated("inc.nc --plot e.png", "tq")
    run("perturb inc.nc --statistics e.nc --member 1 --seed 1 --alpha-random 0 -o p.nc")
    assert_allclose(raw("p.nc", "q"), steps(2) + MEAN)
    assert not capsys.readouterr().err
