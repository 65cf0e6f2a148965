"""Declare the flags of the commands `estimate`, `perturb` and `benchmark`."""

from argparse import ArgumentParser
from typing import Any


def _many(metavar: str) -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "metavar": metavar}


def _repeated(*metavar: str) -> dict[str, Any]:
    return {"nargs": len(metavar), "action": "append", "metavar": metavar}


def of_benchmark(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("treatment", metavar="MODULE:CLASS", help="a class with a method correct(ensemble, noise)")
    add("--tune", **_many("NAME=LOW,HIGH"), help="the range of a setting; one value fixes it")
    add(
        "--score",
        choices=["rmse", "innovations"],
        default="rmse",
        help="tune against the truth, or against the observations",
    )
    add("--seed", type=int, metavar="N", help="tune and score on other runs than the published")
    add(
        "--systems", **_many("NAME"), help="like wilks sqg (default: the four one-dimensional ones)"
    )
    add("--cores", "-c", type=int, metavar="N", help="processes (default: one for each core)")
    add("--output", "-o", metavar="FOLDER", help="default: results/benchmark/CLASS")


def of_estimate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("increments", nargs="*", metavar="FILE", help="increments (analysis - forecast), or pairs")
    add("--analysis", **_many("FILE"), help="analyses, with --forecast")
    add("--forecast", **_many("FILE"), help="forecasts valid at their times")
    add("--interval", metavar="TAU", help="scale to this forecast length, like 6h (default: tau_r)")
    add("--slope", action="store_true", help="also regress the increments on the forecast")
    add("--uniform", action="store_true", help="with --slope: one slope and mean for each level")
    add("--by", nargs="+", choices=["hour", "month", "season"], help="keep statistics for each")
    add("--period", nargs=2, metavar=("FIRST", "LAST"), help="use these days only, like 2021-01-28")
    add("--rank", type=int, help="modes of P_m to keep (default: all up to 2000 values, then 20)")
    add("--plot", metavar="FILE", help="draw the statistics and their skill: .png, .pdf or .svg")
    add("--scheduler", metavar="ADDRESS", help="run the blocks on this Dask cluster")
    add = _shared(parser, "NetCDF to write").add_argument
    add("--variables", **_many("NAME"), help="the state, like t or core/temp or surface/t")
    add("--pair", **_repeated("NAME", "ANALYSIS", "FORECAST"), help="a variable with two names")
    add("--levels", **_many("LEVEL"), help="of GRIB files, read these levels only, like 850 500")
    add("--level-dims", **_many("NAME"), help="with --slope: pool within these levels, or none")
    add("--reanalysis-interval", metavar="TAU_R", help="the forecasts' length")
    add("--forecast-time-dim", metavar="NAME", help="as --time-dim, for the forecasts alone")
    add("--forecast-dates", **_many("DATE"), help="as --dates, for the forecasts alone")
    add("--shift", metavar="DURATION", help="add this to the forecasts' times, like --shift=-12h")
    add("--rates", **_many("NAME"), help="the increments that are stored as tendencies, or none")
    add("--valid-range", choices=["use", "ignore"], help="whether values outside it are missing")


def of_perturb(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "forecast",
        nargs="+",
        metavar="FILE",
        help="the ensemble, in one file or many; never changed",
    )
    add("--statistics", required=True, metavar="FILE", help="written by `modelerror estimate`")
    add("--seed", required=True, type=int, help="the draws depend on it, the member and the time")
    add("--alpha", type=float, default=1.0, help="scale of the error (default: 1)")
    add("--alpha-mean", type=float, metavar="A", help="scale of its mean (default: alpha)")
    add("--alpha-slope", type=float, metavar="A", help="scale of its slope (default: alpha)")
    add(
        "--damping-centre",
        type=float,
        default=1.0,
        metavar="B",
        help="the slope damps toward B times the mean forecast",
    )
    add("--alpha-random", type=float, metavar="A", help="scale of its random part (default: alpha)")
    add(
        "--bias-sign",
        choices=["derived", "printed", "none"],
        default="derived",
        help="derived (default) adds b_m, which moves the forecast toward the analyses; printed "
        "subtracts it, as the paper's equation does",
    )
    add(
        "--centre",
        "--center",
        nargs="?",
        type=int,
        const=True,
        default=False,
        metavar="N",
        help="make the random parts sum to zero over the members; N of them, for a lone one",
    )
    add(
        "--resample", nargs="*", metavar="FILE", help="draw stored increments (default: estimate's)"
    )
    add("--window", metavar="DAYS", help="with --resample: this near in the year, like 15d")
    add(
        "--bounds", **_repeated("NAME", "LOW", "HIGH"), help="hold a variable within these, or none"
    )
    add(
        "--write",
        choices=["state", "increment", "tendency"],
        default="state",
        help="the perturbed state (default), or the perturbation alone",
    )
    add = _shared(parser, "the file to write, or FOLDER/ for each file under its name").add_argument
    add("--member", type=int, metavar="N", help="which member a lone file is")
    add("--variables", **_many("NAME"), help="perturb these only")
    add("--rename", **_repeated("STATISTICS", "FORECAST"), help="match two variables or dimensions")
    add("--valid-time", metavar="DATE", help="like 2021-01-28T06:00")
    add("--any-mask", action="store_true", help="leave points without statistics as they are")


def _shared(parser: ArgumentParser, output: str) -> Any:
    parser.add_argument("-o", "--output", metavar="FILE", help=output)
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier output")
    parser.add_argument(
        "--dry-run", action="store_true", help="print the plan, and compute nothing"
    )
    group = parser.add_argument_group("if the files are not read correctly")
    add = group.add_argument
    add("--time-dim", metavar="NAME", help="the dimension, variable or attribute with the time")
    add("--time-is", choices=["start", "valid"], help="what the time of a forecast with a lead is")
    add(
        "--dates", **_many("DATE"), help="one for each stored time; or the first and a step like 6h"
    )
    add(
        "--date-pattern",
        action="append",
        metavar="PATTERN",
        help="where the file names hold the date, like an_%%Y%%m%%d%%H; it can be given twice",
    )
    add("--calendar", metavar="NAME", help="like noleap or 360_day")
    add("--ensemble-dim", metavar="NAME", help="the members' dimension; or none, or files")
    add("--lead", metavar="DURATION", help="which lead of the forecasts, like 6h")
    add("--lead-units", metavar="UNIT", help="of a lead that has none, like hours or months")
    add(
        "--missing",
        action="append",
        metavar="VALUE",
        help="a fill value that the files do not declare; none takes every value as it is",
    )
    add(
        "--ignore",
        **_many("NAME"),
        help="pass over a label that differs: level, tile or a coordinate",
    )
    return group
