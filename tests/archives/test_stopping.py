"""`estimate` and `perturb` neither hang nor crash."""

import signal
import subprocess
import sys
import textwrap

import netCDF4
import numpy as np
import pytest
import xarray as xr

from modelerror import InputError, estimate, perturb
from tests.centres import refusal, run
from tests.reanalyses import reanalysis

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    "sizes",
    [
        {"time": 8, "y": 10**6, "x": 10**6},
        {"time": 8, "y": 30_000, "x": 30_000},
        {"time": 2 * 10**9, "x": 2},
        {"time": 8, "member": 10**9, "x": 2},
    ],
)
@pytest.mark.parametrize("coordinates", [False, True])
def test_enormous_dimensions_are_refused(sizes, coordinates):
    with netCDF4.Dataset("huge.nc", "w") as file:
        for dim, size in sizes.items():
            file.createDimension(dim, size)
            if coordinates:
                file.createVariable(dim, "f8", dim, chunksizes=[2])
        file.createVariable("t", "f4", list(sizes), chunksizes=[2] * len(sizes))
    reanalysis(4).to_netcdf("inc.nc")
    run("estimate inc.nc --variables t -o e.nc")
    for line in (
        "estimate huge.nc --reanalysis-interval 6h",
        "perturb huge.nc --statistics e.nc --seed 1",
    ):
        message = refusal(f"{line} -o out.nc")
        assert "the limit" in message or "never written" in message


@pytest.mark.parametrize("chunks", [None, [2, 2]])
def test_an_enormous_variable_that_was_never_written_is_only_copied(chunks):
    reanalysis(4).to_netcdf("inc.nc")
    run("estimate inc.nc -o e.nc")
    with netCDF4.Dataset("inc.nc", "r+") as file:
        file.createDimension("far", 10**6), file.createDimension("wide", 10**6)
        file.createVariable("unused", "f4", ["far", "wide"], chunksizes=chunks)
    run("perturb inc.nc --statistics e.nc --seed 1 --member 1 -o p.nc")
    with netCDF4.Dataset("p.nc") as file:
        assert file["unused"].shape == (10**6, 10**6)


def test_numpys_numbers_are_numbers_and_the_centre_has_a_limit():
    statistics, forecast = estimate(reanalysis(6)), reanalysis(1)
    plain = perturb(forecast, statistics, seed=1, member=2, centre=3)
    one, two, three = np.arange(1, 4)
    xr.testing.assert_identical(
        perturb(forecast, statistics, seed=one, member=two, centre=three), plain
    )
    with pytest.raises(InputError, match="the limit"):
        perturb(forecast, statistics, seed=1, member=2, centre=10**9)


def python(code, **options):
    return subprocess.Popen([sys.executable, "-c", textwrap.dedent(code)], text=True, **options)


def test_ctrl_c_stops_the_workers():
    """Each read takes a second, and there are hundreds."""
    reanalysis(400).to_netcdf("inc.nc")
    code = """
        import signal, sys, threading, time
        from modelerror.cli.main import main
        from modelerror.estimation.statistics import source
        from modelerror.archives.formats.catalogue import Reader

        signal.signal(signal.SIGINT, signal.default_int_handler)
        source.VALUES_AT_ONCE, read = 1, Reader.read

        def slow(self, request):
            if threading.current_thread() is not threading.main_thread():
                print("reading", flush=True)
                time.sleep(1)
            return read(self, request)

        Reader.read, sys.argv = slow, "modelerror estimate inc.nc -o e.nc".split()
        main()
    """
    with python(code, stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=60) == 130
        finally:
            child.kill()


@pytest.mark.long
def test_a_lazy_dataset_beside_paths():
    pytest.importorskip("dask")
    data = reanalysis(120)
    for n in range(120):
        (2 * data).isel(time=[n]).to_netcdf(f"an{n:03}.nc")
        data.isel(time=[n]).to_netcdf(f"fc{n:03}.nc")
    code = """
        import glob, xarray as xr
        from modelerror import estimate

        analyses, forecasts = xr.open_mfdataset("an*.nc"), glob.glob("fc*.nc")
        estimate(analysis=analyses, forecast=forecasts, by="hour").to_netcdf("e.nc")
    """
    assert python(code).wait() == 0
    expected = data["t"].groupby("time.hour").mean()
    np.testing.assert_allclose(xr.load_dataset("e.nc")["t_bias"], expected)


def test_a_scheduler_without_workers_is_told(capsys):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        pytest.raises(InputError, match="has no workers"),
    ):
        estimate(reanalysis(4), scheduler=cluster.scheduler_address)
    assert "waiting 2 s" in capsys.readouterr().err
