"""Two fields are the same only if all that places them is the same."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import InputError, estimate
from tests.centres import (
    AXIS,
    HOURS,
    MEAN,
    TIMES,
    estimated,
    raw,
    refusal,
    run,
    save,
    states,
    steps,
)

pytestmark = pytest.mark.usefixtures("here")

LEVELS = [1.0, 2.0, 3.0]


def scalar(name, value, **attrs):
    return {name: ("", value, attrs), "listed": name}


# For two fields that lie apart: what each file has beside the field, and a word of the refusal.
APART = {
    "pressure": (scalar("level", 850, units="hPa"), scalar("level", 500, units="hPa"), "level"),
    "two names": (scalar("plev", 85000.0, units="Pa"), scalar("p", 500, units="mb"), "level"),
    "height and pressure": (scalar("z", 10, units="m"), scalar("z", 10, units="hPa"), "level"),
    "height and depth": (scalar("h", 5, positive="up"), scalar("d", 5, positive="down"), "level"),
    "unlisted level": ({"lev": ("", 3)}, {"lev": ("", 4)}, "level"),
    "level as text": ({"attrs": {"level": "850 hPa"}}, {"attrs": {"level": "500hPa"}}, "level"),
    "levels that no field names": ({"plev": ("x", LEVELS)}, {"plev": ("x", [1.0, 2, 4])}, "plev"),
    "station": (scalar("lat", 50.0), scalar("lat", 51.0), "latitude"),
    "direction": (
        {"x": ("x", LEVELS, {"positive": "up"})},
        {"x": ("x", LEVELS, {"positive": "down"})},
        "x",
    ),
    "units of an axis": (
        {"x": ("x", LEVELS, {"units": "m"})},
        {"x": ("x", LEVELS, {"units": "km"})},
        "x",
    ),
    "order": ({"pfull": ("x", LEVELS)}, {"pfull": ("x", LEVELS[::-1])}, "order_of_pfull"),
    "tile": ({"attrs": {"grid_tile": "1"}}, {"tile": ("", 2)}, "tile"),
    "ROMS part": ({"attrs": {"partition": [0, 4]}}, {"attrs": {"partition": [1, 4]}}, "partition"),
    "NEMO part": (
        {"attrs": {"DOMAIN_number": 0}},
        {"attrs": {"DOMAIN_number": 1}},
        "DOMAIN_number",
    ),
    "FMS part": (
        {"x": ("x", LEVELS, {"domain_decomposition": [1, 6, 1, 3]})},
        {"x": ("x", LEVELS, {"domain_decomposition": [1, 6, 4, 6]})},
        "part_of_x",
    ),
}


def placed(path, values, place):
    place = dict(place)
    attrs, about = place.pop("attrs", {}), {"coordinates": place.pop("listed", "")}
    save(path, attrs, time=AXIS, t=("time x", values, about), **place)


@pytest.mark.parametrize("case", APART)
def test_between_analyses_and_forecasts_between_members_and_at_perturb(case):
    here, there, word = APART[case]
    guess = states(TIMES, 3)
    placed("an.nc", guess + steps(3), here)
    placed("fc_mem1.nc", guess, here)
    placed("fc_mem2.nc", guess, there)
    estimated("--analysis an.nc --forecast fc_mem1.nc")
    for line in (
        "estimate --analysis an.nc --forecast fc_mem2.nc",
        "estimate --analysis an.nc --forecast fc_mem* --ensemble-dim files",
        "perturb fc_mem2.nc --member 2 --statistics e.nc --seed 1",
        "perturb fc_mem* --statistics e.nc --seed 1",
    ):
        message = refusal(f"{line} -o {'out/' if 'perturb' in line else 'out.nc'}")
        assert word in message
        assert "--ensemble-dim" not in message
    estimated(f"--analysis an.nc --forecast fc_mem2.nc --ignore {word}")


def test_one_level_in_other_units_is_the_same():
    guess = states(TIMES, 3)
    placed("an.nc", guess + steps(3), scalar("plev", 85000.0, units="Pa"))
    placed("fc.nc", guess, scalar("level", 850, units="millibars"))
    estimated("--analysis an.nc --forecast fc.nc")


def test_a_selection_in_xarray_keeps_its_level_and_an_unknown_label_is_told():
    coords = {"level": [850, 500], "band": ["red", "blue"]}
    data = xr.DataArray(steps(2, 2, 3), coords, ["time", "level", "band", "x"], "t")
    first = data.sel(level=850, band="red")
    with pytest.raises(InputError, match="another level, 500"):
        estimate(analysis=first, forecast=data.sel(level=500, band="red"), reanalysis_interval=1)
    with pytest.warns(UserWarning, match="band = blue"):
        estimate(analysis=first, forecast=data.sel(level=850, band="blue"), reanalysis_interval=1)


def test_a_tile_in_the_name_holds_at_perturb():
    placed("inc.tile1.nc", steps(3), {})
    placed("restart.tile2.nc", states(TIMES, 3), {})
    estimated("inc.tile1.nc")
    assert "'tile' differs" in refusal(
        "perturb restart.tile2.nc --member 1 --statistics e.nc --seed 1 -o p.nc"
    )


@pytest.mark.parametrize(
    ("names", "told"),
    [
        (["inc.00.nc", "inc.01.nc"], True),
        (["ens20/a.nc", "ens40/a.nc"], True),
        (["mem1.nc", "mem2.nc"], False),
    ],
)
def test_files_that_are_members_by_a_bare_number_are_told(names, told, capsys):
    for name in names:
        placed(name, steps(3), {})
    estimated(" ".join(names))
    assert ("nothing but a number" in capsys.readouterr().err) == told
    estimated(f"{' '.join(names)} --ensemble-dim files")
    assert not capsys.readouterr().err


def test_files_named_for_levels_are_not_offered_as_members():
    for level in (500, 850):
        placed(f"t_{level}.nc", steps(3), {})
    message = refusal("estimate t_* -o e.nc")
    assert "one at a time" in message
    assert "--ensemble-dim" not in message


def test_the_size_of_an_ensemble_in_a_path_is_no_member(capsys):
    placed("inc.nc", steps(3), {})
    estimated("inc.nc")
    flags = "--statistics e.nc --seed 1 --overwrite -o p.nc"
    for name in ("exp_ens20/restart.0001.nc", "mem002/ens20/restart.nc"):
        placed(name, np.zeros((TIMES, 3)), {})
    assert "--member N" in refusal(f"perturb exp_ens20/restart.0001.nc {flags}")
    run(f"perturb mem002/ens20/restart.nc {flags}")
    assert "only its path says" in capsys.readouterr().err
    by_path = raw("p.nc")
    run(f"perturb exp_ens20/restart.0001.nc --member 2 {flags}")
    assert_allclose(raw("p.nc"), by_path)


def test_one_name_in_two_groups():
    def write(path, core, tke, times):
        for group, values in {"core": core, "tke": tke}.items():
            data = xr.Dataset({"temp": (("time", "x"), values)}, {"time": ("time", times, HOURS)})
            data.to_netcdf(path, group=group, mode="w" if group == "core" else "a")

    write("inc.nc", steps(3), steps(5) + 1, AXIS[1])
    write("fc.nc", np.zeros((1, 3)), np.zeros((1, 5)), [0.0])
    run("estimate inc.nc -o e.nc")
    flags = "fc.nc --statistics e.nc --seed 1 --member 1 --alpha-random 0 --overwrite -o p.nc"
    for more, tke in {
        "": MEAN + 1,
        "--write increment": MEAN + 1,
        "--variables core/temp": 0,
    }.items():
        run(f"perturb {flags} {more}")
        assert_allclose(raw("p.nc", "core/temp"), MEAN)
        assert_allclose(raw("p.nc", "tke/temp"), tke)
