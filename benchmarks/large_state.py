"""Time and memory of `modelerror estimate` and `perturb`, on up to 10⁷ values a time.

It writes up to 8 GB to the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np


def write(path: Path, rows: int, times: int, along: str = "time", seed: int = 0) -> None:
    random = np.random.default_rng(seed)
    modes = random.standard_normal((5, rows * 1000), dtype="f4")
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {along: times, "lat": rows, "lon": 1000}.items():
            file.createDimension(name, size)
        if along == "time":
            file.createVariable("time", "f8", ["time"])[:] = 6 * np.arange(times)
            file["time"].units = "hours since 2000-01-01"
        values = file.createVariable("t", "f4", [along, "lat", "lon"], fill_value=False)
        for at in range(times):
            field = random.standard_normal(5, dtype="f4") @ modes + random.random(rows * 1000, "f4")
            values[at] = field.reshape(rows, 1000)


def measured(folder: str, line: str) -> np.ndarray:
    """Seconds and gigabytes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "modelerror", *line.split(), "--overwrite"]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"modelerror {line} failed: {child.stderr.read().decode()}")
    size = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return np.array([time.perf_counter() - start, size])


for rows, times in [(100, 1000), (1000, 100), (10_000, 24)]:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "an.nc"), rows, times)
        write(Path(folder, "fc.nc"), rows, times, seed=1)
        write(Path(folder, "members.nc"), rows, 4, "member")
        estimate = "estimate --analysis an.nc --forecast fc.nc -o e.nc"
        sloped, plain = measured(folder, f"{estimate} --slope"), measured(folder, estimate)
        perturb = measured(folder, "perturb members.nc --statistics e.nc --seed 1 -o p.nc")
        ratios = sloped / plain
        print(
            f"{rows * 1000:>10,} values, {times:>5,} times: estimate {plain[0]:5.1f} s, "
            f"{plain[1]:.2f} GB; --slope {ratios[0]:.2f} and {ratios[1]:.2f} times that; "
            f"perturb {perturb[0]:4.1f} s, {perturb[1]:.2f} GB"
        )
