"""Plan the jobs that score a user's treatment beside the published leaders, on one system."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from modelerror.assimilation.estimate import NOTHING
from modelerror.assimilation.method import Method
from modelerror.base.errors import refuse_unknown
from modelerror.study.config.model import Config
from modelerror.study.config.reader import load_values
from modelerror.study.figures.summary import settings_in
from modelerror.study.plan import ranking, truth
from modelerror.study.plan.task import Task
from modelerror.study.ranking import published
from modelerror.study.ranking.standings import leaders
from modelerror.study.stages.tuned import settings_of_entry, tune_and_score, tune_plain_filter_first
from modelerror.treatments.catalogue import method_named
from modelerror.treatments.user import search_around

_LABEL = "entrant"
# For each of the filter's settings, the published methods whose range a user's treatment takes.
_LIKE = {
    "inflation": ["letkf_noise", "letkf"],
    "radius": ["letkf_noise", "letkf_noise_rtps"],
    "noise_std": ["letkf_drag", "letkf_noise_rtps"],
}
_LIKE_ARCHIVES = ["letkf_tv_derived", "letkf_additive_derived_rtps"]


class Job(NamedTuple):
    task: Task
    inputs: dict[str, Path]
    output: Path


class Entrant(NamedTuple):
    path: str  # module:Class
    ranges: Mapping[str, list[float]]  # that the user gave
    tuned_by: str
    seed: int | None  # in place of the published one

    @property
    def method(self) -> Method:
        return method_named(f"letkf_{_LABEL}", {_LABEL: self.path})


class BenchmarkPlan:
    """`scores` are the system's published ones. Its files go into `folder`."""

    def __init__(self, scores: xr.Dataset, entrant: Entrant, folder: Path) -> None:
        self.scores, self.entrant, self.name = scores, entrant, scores["system"].item()
        self.folder, self.setup = folder / self.name, json.loads(scores["setup"].item())
        self.parameter_set = self.setup.pop("world")
        if entrant.seed is not None:
            self.setup["seed"] = entrant.seed
        # Where the ranked methods with noise all relax to the prior spread, so does the entrant.
        self.method = entrant.method
        if "letkf_noise" not in self.setup["ranking"]["methods"]:
            self.method = method_named(f"{self.method.name}_rtps", {_LABEL: entrant.path})
        self.ranges = self._ranges()
        self.config = self._config(
            {self.method.name: self.ranges},
            treatments={_LABEL: entrant.path},
            readings={"bias_sign": "derived"},
            tuning=self.setup["tuning"] | {"score": entrant.tuned_by},
        )

    def preparations(self) -> list[Job]:
        """Return the jobs that make the truths and statistics, in the order to run them."""
        streams = ["training", "ranking"]
        methods = [self.method, *map(method_named, leaders(self.scores))]
        if not any("statistics" in method.files for method in methods):
            return [self._nature(stream) for stream in streams]
        made = self.folder / "reanalysis.nc"
        return [
            *(self._nature(stream) for stream in [*streams, "reanalysis"]),
            Job(
                truth.reanalysis(self.config, self.parameter_set),
                {"nature": self._truth("reanalysis")},
                made,
            ),
            Job(
                truth.statistics(self.config, self.parameter_set),
                {"reanalysis": made},
                self._result_file("statistics"),
            ),
        ]

    def entries(self) -> dict[str, Job]:
        """Return the jobs that score a method, by the name of its row."""
        jobs = {self.entrant.path: self._entrants_entry()}
        for name in leaders(self.scores):
            fixed = self._published_settings(name)
            jobs[name] = self._entry(self._config({name: fixed}), method_named(name))
        return jobs

    def _entrants_entry(self) -> Job:
        """Its search starts from the plain filter's settings."""
        if self.entrant.tuned_by == "rmse":
            plain = self._published_settings("letkf_rtps" if self.method.relaxes else "letkf")
            return self._entry(self.config, self.method, [plain])
        job = self._entry(self.config, self.method)  # the published ones owe much to the truth
        return job._replace(task=replace(job.task, stage=tune_plain_filter_first))

    def _published_settings(self, method: str) -> dict[str, float]:
        return settings_of_entry(self.scores.sel({"method": method}), settings_in(self.scores))

    def _ranges(self) -> dict[str, list[float]]:
        """Return the ranges that the settings declare, unless the published methods show better
        ones.
        """
        method = self.method
        settings = [*map(method.setting, method.tunable), *method.own_settings.values()]
        ranges = {each.name: list(map(float, each.search)) for each in settings if each.search}
        for key in ranges.keys() & _LIKE.keys():
            ranges[key] = self._range_like(_LIKE[key], key)
        if "alpha" in ranges:
            if around_default := search_around(method.treatment.arguments["alpha"].default):
                ranges["alpha"] = list(around_default)
            elif method.requirement != NOTHING:  # then α scales something of about the right size
                ranges["alpha"] = self._range_like(_LIKE_ARCHIVES, "alpha")
        if method.relaxes:
            del ranges["inflation"]
        allowed = [each.name for each in settings]
        refuse_unknown(self.entrant.ranges, allowed, "--tune: there is no setting")
        return ranges | dict(self.entrant.ranges)

    def _range_like(self, methods: list[str], key: str) -> list[float]:
        """Return the range of the first of these methods that this system ranks."""
        ranked = self.setup["ranking"]["methods"]
        return next(ranked[name][key] for name in methods if name in ranked)

    def _config(self, methods: dict[str, Any], **sections: Any) -> Config:
        ranked = self.setup["ranking"] | {"methods": methods, "by_innovations": []}
        return load_values(self.setup | {"outputs": ["ranking"], "ranking": ranked} | sections)

    def _nature(self, stream: str) -> Job:
        interval = str(self.config.observations.interval)
        return Job(
            truth.nature(self.config, stream, self.parameter_set, interval), {}, self._truth(stream)
        )

    def _entry(self, config: Config, method: Method, starts: Sequence[dict] = ()) -> Job:
        files = {stage: self._estimate_file(stage) for stage in method.files}
        task = ranking.entry(
            config, method.name, str(config.ranking.members[-1]), self.parameter_set
        )
        inputs = files | {"training": self._truth("training"), "nature": self._truth("ranking")}
        settings = {**task.settings, "tuning": replace(task.settings["tuning"], starts=starts)}
        return Job(
            replace(task, stage=tune_and_score, settings=settings),
            inputs,
            self._result_file(method.name),
        )

    def _truth(self, stream: str) -> Path:
        return self._result_file(f"nature_{stream}")

    def _result_file(self, name: str) -> Path:
        return self.folder / f"{name}.nc"

    def _estimate_file(self, stage: str) -> Path:
        if not published.is_shipped(stage):
            return self._result_file(stage)
        return published.FOLDER / published.learned_file(self.name, stage)
