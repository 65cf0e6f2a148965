"""GRIB fields are subtracted only if all that describes them agrees."""

import numpy as np
import pytest
import xarray as xr

from modelerror.archives.describe.fields import Hints
from modelerror.archives.formats.catalogue import describe_all, sources_of
from tests.centres import TIMES, estimated, refusal, run, states, steps
from tests.gribs import POINTS, archive, message, stored, write

pytestmark = pytest.mark.usefixtures("here")
PAIR = "--analysis an.grib --forecast fc.grib --reanalysis-interval 12h"
CLOUD = {"centre": 7, "parameterCategory": 6, "parameterNumber": 1}


def pascals(value):
    return {"scaleFactorOfFirstFixedSurface": 0, "scaledValueOfFirstFixedSurface": value}


def over(hours):
    """A field that ends 12 h after the message's date."""
    keys = {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 1}
    return keys | {"stepRange": f"{12 - hours}-12"}


def rotated(name, is_relative):
    return {"shortName": name, "gridType": "rotated_ll", "uvRelativeToGrid": is_relative}


def sides(analysis, forecast):
    guess = states(TIMES, POINTS)
    for name, values, keys in [("an", guess + steps(POINTS), analysis), ("fc", guess, forecast)]:
        write(f"{name}.grib", [message(row, cycle, **keys) for cycle, row in enumerate(values)])


@pytest.mark.parametrize(
    ("analysis", "forecast", "words"),
    [
        (pascals(100), pascals(150), "another level, 1.5 hPa"),
        (CLOUD | {"typeOfFirstFixedSurface": 10}, CLOUD, "kind_of_level"),
        (over(6), over(12), "accum over 6 h in an.grib, but accum over 12 h"),
        ({"step": 12}, over(6), "is instant"),
        (rotated("u", 0), rotated("u", 1), "Rotate one wind"),
    ],
)
def test_unlike_fields_are_refused(analysis, forecast, words):
    sides(analysis, forecast)
    assert words in refusal(f"estimate {PAIR} -o e.nc")


@pytest.mark.parametrize(
    ("analysis", "forecast", "flags"),
    [
        (over(6), over(6), ""),
        (over(6), over(12), "--ignore period"),
        (rotated("t", 0), rotated("t", 1), ""),
    ],
)
def test_like_fields_are_subtracted(analysis, forecast, flags):
    sides(analysis, forecast)
    estimated(f"{PAIR} {flags}")


def test_levels_within_one_hectopascal_and_clouds_on_two_kinds_stay_apart():
    archive(pascals(100), pascals(150), CLOUD, CLOUD | {"typeOfFirstFixedSurface": 10})
    run(f"estimate {PAIR} -o e.nc")
    found = xr.load_dataset("e.nc")
    assert found["isobaricInhPa"].values.tolist() == [1.5, 1]
    assert (
        found["tcc_bias"].mean() > found["tcc_isobaricInhPa_bias"].mean() > found["t_bias"].mean()
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"indicatorOfUnitOfTimeRange": 3, "forecastTime": 2},
        {"indicatorOfUnitOfTimeRange": 0, "forecastTime": 95},
        {"edition": 1, "unitOfTimeRange": 14, "P1": 1},
        {"edition": 1, "unitOfTimeRange": 3, "P1": 1},
        over(6)
        | {
            "indicatorOfUnitForTimeRange": 3,
            "lengthOfTimeRange": 1,
            "monthOfEndOfOverallTimeInterval": 3,
        },
    ],
)
def test_the_valid_time_is_that_of_eccodes(keys):
    write("one.grib", [message(np.ones(POINTS), **keys)])
    ((field,),) = (file.fields for file in describe_all(sources_of("one.grib", ""), Hints()))
    (day,), (clock,) = stored("one.grib", "validityDate"), stored("one.grib", "validityTime")
    assert f"{field.timing.clock.date(field.timing.times[0]):%Y%m%d%H%M}" == f"{day}{clock:04}"
