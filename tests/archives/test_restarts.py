"""`modelerror perturb` as a centre needs it."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.centres import DATES, HOURS, MEAN, TIMES, characters, raw, run, save, states, steps

NOON = {"time": ("", 6.0, HOURS)}


@pytest.fixture(autouse=True)
def _statistics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(
        "inc.nc",
        time=("time", 12.0 * np.arange(TIMES), HOURS),
        t=("time x", steps(50), {"units": "K"}),
    )
    run("estimate inc.nc -o e.nc")


def perturbed(line, output="p.nc"):
    run(
        f"perturb {line} --seed 1 -o {output} --overwrite"
        + " --statistics e.nc" * ("--statistics" not in line)
    )
    return None if output.endswith("/") else raw(output)


@pytest.mark.parametrize("name", ["input_d01.{:04}", "mem{:03}/restart.nc"])
def test_member_files_get_their_own_draws_together_or_alone(name):
    names, stamp = [name.format(m) for m in (1, 2, 3)], characters(f"{DATES[1]:%Y-%m-%d_%H:%M:%S}")
    for each in names:
        save(each, Times=("Time n", stamp), t=("Time x", np.zeros((1, 50))))
    for centre, alone in {"": "", "--centre": "--centre 3"}.items():
        perturbed(f"{' '.join(names)} {centre}", "out/")
        draws = np.vstack([raw(f"out/{each}") for each in names])
        assert len(np.unique(draws)) == draws.size
        assert_allclose(perturbed(f"{names[1]} --member 2 {alone}")[0], draws[1])
    assert_allclose(draws.mean(axis=0), MEAN)


@pytest.mark.parametrize("label", [{}, {"member": ("member", [0])}])
def test_lone_members_that_say_nothing_do_not_share_a_draw(label, capsys):
    for name in "ab":
        save(f"{name}.nc", t=("member x", np.zeros((1, 50))), **NOON, **label)
    assert (perturbed("a.nc") != perturbed("b.nc")).all()
    assert ("Give --member" in capsys.readouterr().err) == (not label)


def test_files_without_numbers_are_members_in_the_order_given():
    for name in ("west", "east"):
        save(f"{name}.nc", t=("x", np.zeros(50)), **NOON)
    perturbed("west.nc east.nc", "out/")
    assert_array_equal(raw("out/east.nc"), perturbed("east.nc --member 2"))
    assert (raw("out/east.nc") != raw("out/west.nc")).all()


def test_nothing_is_written_if_one_member_is_refused():
    for m, offset in {1: 0, 2: 32766}.items():
        save(f"mem{m}.nc", t=("x", np.full(50, offset, "i2")), **NOON)
    with pytest.raises(SystemExit, match="leaves the range"):
        perturbed("mem1.nc mem2.nc", "out/")
    assert not list(Path("out").iterdir())


def test_a_restart_keeps_its_form_and_loses_its_checksum():
    about = {
        "scale_factor": 0.002,
        "add_offset": 200.0,
        "_Unsigned": "true",
        "_FillValue": np.int16(-1),
        "checksum": "AB",
    }
    stored = np.full((400, 50), 40_000, "u2")
    stored[:, 0] = 65535
    save(
        "r.nc",
        kind="NETCDF3_64BIT_OFFSET",
        tn=("member x", stored.view("i2"), about),
        u=("x", states(50), {"checksum": "CD"}),
    )
    with pytest.raises(SystemExit, match="--rename t NAME"):
        perturbed("r.nc")
    run("perturb r.nc --statistics e.nc --seed 1 --rename t tn --alpha-random 0 -o p.nc")
    with netCDF4.Dataset("p.nc") as file:
        assert (file.data_model, file["tn"].dtype) == ("NETCDF3_64BIT_OFFSET", "i2")
        assert ("checksum" in file["tn"].ncattrs(), file["u"].checksum) == (False, "CD")
        assert file["tn"][:, 0].mask.all()
        assert_allclose(file["tn"][:, 1:], 280 + MEAN)


def test_the_two_amplitudes_and_the_perturbation_alone():
    start = states(3, 50)
    save("r.nc", t=("member x", start, {"units": "K"}), u=("x", states(50)), **NOON)
    whole = perturbed("r.nc") - start
    assert_allclose(
        perturbed("r.nc --alpha-mean 2 --alpha-random 0.5") - start,
        2 * MEAN + (whole - MEAN) / 2,
        atol=1e-10,
    )
    assert_allclose(perturbed("r.nc --write increment"), whole, atol=1e-10)
    assert_allclose(perturbed("r.nc --write tendency"), whole / 43200, atol=1e-14)
    found = xr.load_dataset("p.nc")
    assert (set(found.variables), found["t"].attrs["units"]) == ({"t", "time"}, "K s-1")


def test_bounds_hold_and_are_counted(capsys):
    start = np.full((4, 50), 0.5)
    save("r.nc", t=("member x", start), **NOON)
    free = perturbed("r.nc")
    assert f"and now is at {(free < 0).sum()} of" in capsys.readouterr().err
    assert_array_equal(perturbed("r.nc --bounds t 0 none"), free.clip(0))
    assert f"{(free < 0).sum()} of 200 values were clipped" in capsys.readouterr().out
    for about in ({"standard_name": "sea_ice_area_fraction"}, {"valid_range": [0.0, 1]}):
        save("r.nc", t=("member x", start, about), **NOON)
        assert_array_equal(perturbed("r.nc"), free.clip(0, 1))


@pytest.fixture
def years():
    """Each increment spells out its own time."""
    times = xr.date_range("2001-01-01", "2002-12-31 12:00", freq="12h")
    values = np.stack([times.hour, times.month, times.dayofyear], axis=1).astype(float)
    xr.Dataset({"t": (("time", "x"), values)}, {"time": times}).to_netcdf("years.nc")
    save(
        "r.nc",
        t=("member x", np.zeros((10, 3))),
        time=("", 12.0, {"units": "hours since 2010-01-02"}),
    )


def test_statistics_are_chosen_by_the_valid_time(years):
    for by, expected in {"hour": [12, 6.526], "month": [6, 1], "season hour": [12, 5.1]}.items():
        run(f"estimate years.nc --by {by} -o by.nc --overwrite")
        assert_allclose(
            perturbed("r.nc --statistics by.nc --alpha-random 0")[0, :2], expected, rtol=1e-3
        )
    assert xr.load_dataset("by.nc").attrs["format_version"] == 2
    with pytest.raises(SystemExit, match="no hour 6"):
        perturbed("r.nc --statistics by.nc --valid-time 2010-01-02T06")


def test_resampling_takes_stored_increments_of_the_same_hour_and_season(years):
    run("estimate years.nc --interval 6h -o all.nc")
    draws = 2 * perturbed("r.nc --statistics all.nc --resample --window 2d")
    assert_allclose(draws[:, 0], 12)
    assert_allclose(sorted(draws[:, 2]), np.repeat([1, 2, 3, 4, 365], 2))
