"""Plan the tasks of the study on river gauges."""

from pathlib import Path
from urllib.parse import quote

from modelerror.base.errors import InputError
from modelerror.study.config.model import Config
from modelerror.study.plan import paths
from modelerror.study.plan.task import Task
from modelerror.study.rivers.calibration import calibrate
from modelerror.study.rivers.download import download as fetch
from modelerror.study.rivers.forecasts import compare_at_gauge
from modelerror.study.rivers.gauge import read_gauge
from modelerror.study.rivers.joined import join


def _address(config: Config, gauge: str) -> str:
    return f"{config.rivers.address.rstrip('/')}/{quote(gauge)}.rda"


def download(config: Config, gauge: str) -> Task:
    settings = {"address": _address(config, gauge), "sha256": config.rivers.gauges[gauge].sha256}
    return Task(fetch, settings, 10)


def file_of(config: Config, gauge: str) -> str:
    """Return the user's own file, or else the one in the folder, or else the download."""
    own, folder = config.rivers.gauges[gauge].file, config.rivers.folder
    if own is None and folder is None:
        return paths.result(config, f"downloads/{gauge}.rda")
    path = Path(own or f"{folder}/{gauge}.rda").expanduser()
    if not path.is_file():
        advice = "" if own else f"; download it from {_address(config, gauge)}"
        raise InputError(f"rivers.gauges.{gauge}: there is no file {path}{advice}")
    return str(path)


def gauge(config: Config, gauge: str) -> Task:
    settings = config.rivers.gauges[gauge].model_dump(include={"sha256", "area_km2", "test_from"})
    return Task(read_gauge, settings, 2)


def calibration(config: Config, gauge: str) -> Task:
    return Task(calibrate, {"seed": config.seed}, 10)


def flow_forecasts(config: Config, gauge: str, model: str) -> Task:
    own, is_tailored = config.rivers, model == "tailored"
    arguments = {"variance": own.variance, "leads": own.leads, "trials": own.trials}
    arguments |= (
        {"seed": config.seed} if is_tailored else {"seed": config.seed, "methods": own.methods}
    )
    settings = {
        "name": gauge,
        "is_tailored": is_tailored,
        "arguments": arguments,
        "members": own.members,
    }
    seconds = 3 * own.trials * (2 if is_tailored else len(own.methods))
    return Task(compare_at_gauge, settings, seconds, loads="modelerror.api.comparison")


def forecast_files(config: Config) -> dict[str, list[str]]:
    if not config.rivers.gauges:
        raise InputError("rivers.gauges is empty; start from config/rivers.yaml")
    return {
        model: [
            paths.result(config, f"forecasts/{model}/{name}.nc") for name in config.rivers.gauges
        ]
        for model in ("plain", "tailored")
    }


def hydrograph_file(config: Config) -> str:
    """Return the file of the gauge that the config names or, if that is not run, of the first."""
    files = dict(zip(config.rivers.gauges, forecast_files(config)["plain"], strict=True))
    return files.get(config.rivers.hydrograph or "", next(iter(files.values())))


def rivers(config: Config) -> Task:
    development = {name: each.development for name, each in config.rivers.gauges.items()}
    return Task(join, {"development": development}, 2)
