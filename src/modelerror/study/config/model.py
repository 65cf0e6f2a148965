"""This declares each config key's meaning, limits and default, which is the paper's set-up.

`base/sections.py` holds the four sections that the public functions share.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from modelerror.base.config_types import (
    AS_LIST,
    SORTED,
    UNIQUE,
    WHOLE,
    WORD,
    Alpha,
    Coupling,
    Cycles,
    Days,
    Inflate,
    Inflation,
    Lag,
    Members,
    Memory,
    MethodName,
    NoiseLength,
    NoiseStd,
    Radius,
    Realizations,
    Relaxation,
    Section,
    Steps,
    Variance,
    Whole,
    as_list,
    config_key,
)
from modelerror.base.errors import normalize_name
from modelerror.base.long_names import DAYS_PER_TIME_UNIT, DAYS_PER_YEAR
from modelerror.base.sections import (
    FilterSection,
    ObservationsSection,
    ReadingsSection,
    ReanalysisSection,
)
from modelerror.study.figures.paper import PAPER_METHODS

PAPER_SYSTEM = "lorenz96"
SPIN_UP_KEYS = {"spin_up", "spin_up_cycles"}  # those of `nature` that any system has
# Each length, by section, in time and in cycles.
LENGTHS = [
    ("nature", "spin_up", "spin_up_cycles"),
    ("experiment", "days", "cycles"),
    ("reanalysis", "years", "cycles"),
    ("reanalysis", "segment_days", "segment_cycles"),
    ("ranking", "forecast_days", "forecast_cycles"),
]


def _plain_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"\w([\w.+ -]{0,58}\w)?", name) or len(name.encode()) > 120:
        raise ValueError(
            "a name is up to 60 letters, digits, '_', '.', '+', '-' or spaces, starts and ends "
            "with a letter or digit, and stays inside results/"
        )
    return name


def _label(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise ValueError("a treatment's name is up to 40 letters, digits or '_', from a letter on")
    return name


def _ends(values: list) -> list:
    if len(values) > 2:
        raise ValueError("a range is [low, high], or one fixed value")
    return [min(values), max(values)]


Name = Annotated[str, AfterValidator(_plain_name)]


def _system_name(name: str) -> str:
    return name if {":", "."} & set(name) else normalize_name(name).replace("lorenz_", "lorenz")


class SystemSection(Section):
    name: Annotated[str, AfterValidator(_system_name)] = config_key(
        PAPER_SYSTEM, "a built-in system, or your own as module:Class"
    )
    parameters: Annotated[dict[str, Any], BeforeValidator(lambda given: given or {})] = config_key(
        {}, "keywords of the system's constructor"
    )


class NatureSection(Section):
    slow_sites: Whole = config_key(
        36, "N, the grid points that the model resolves", ge=4, le=200_000
    )
    fast_per_slow: Whole = config_key(10, "J, fast grid points under each slow one", ge=1, le=1000)
    forcing: float = config_key(10, "F", ge=-1000, le=1000)
    coupling: Coupling = config_key(1, "h, which sets the size of the model error")
    time_ratio: float = config_key(10, "c, how much faster the fast scale is", gt=0, le=1000)
    amplitude_ratio: float = config_key(10, "b, how much smaller the fast scale is", gt=0, le=1000)
    time_step: float = config_key(0.005, "RK4 step; one time unit is 5 days", ge=1e-6, le=1)
    spin_up: float = config_key(50, "time units discarded before a nature run", ge=0, le=1e4)
    spin_up_cycles: Annotated[int, Field(ge=0, le=10**9), WHOLE] | None = config_key(
        None, "or that in cycles"
    )


class FilterWithKeywords(FilterSection):
    """Any further key is a setting that a treatment names itself."""

    model_config = ConfigDict(extra="allow")


class ExperimentSection(Section):
    realizations: Realizations = config_key(200, "runs that each point of a sweep averages")
    days: Days = config_key(30, "length of a run, rounded to whole cycles")
    cycles: Cycles | None = config_key(None, "or that in cycles")
    start_std: Annotated[float, Field(gt=0, le=1e30)] | None = config_key(
        None, "error and spread at the start; null is 1, or 0.3 σ_clim for named variables"
    )


class SweepGrid(Section):
    """Any further key is a setting of a treatment, a parameter of the system or a config key."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[list[Any], *AS_LIST]] = Field(init=False)

    inflation: Annotated[list[Inflation], *AS_LIST, SORTED] | None = None
    radius: Annotated[list[Radius | None], *AS_LIST, SORTED] | None = None
    alpha: Annotated[list[Alpha], *AS_LIST, SORTED] | None = None
    members: Annotated[list[Members], *AS_LIST, SORTED] | None = None
    variance: Annotated[list[Variance], *AS_LIST, SORTED] | None = None
    coupling: Annotated[list[float], *AS_LIST, SORTED] | None = None
    relaxation: Annotated[list[Relaxation], *AS_LIST, SORTED] | None = None
    memory: Annotated[list[Memory], *AS_LIST, SORTED] | None = None
    noise_std: Annotated[list[NoiseStd], *AS_LIST, SORTED] | None = None
    noise_length: Annotated[list[NoiseLength], *AS_LIST, SORTED] | None = None

    @model_validator(mode="after")
    def _given_keys_have_values(self) -> Self:
        for key in self.model_fields_set:
            if getattr(self, key) is None:
                if key != "radius":
                    raise ValueError(f"{key} needs a value or a list of them")
                self.radius = [None]
        return self

    def axes(self) -> dict[str, list]:
        given = self.model_dump(exclude_none=True)
        declared = [key for key in type(self).model_fields if key in given]
        return {key: given[key] for key in [*declared, *sorted(self.model_extra or {})]}


class Ranges(Section):
    """Any further key is a setting that the treatment names itself."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[list[float], *AS_LIST, AfterValidator(_ends)]] = Field(
        init=False
    )

    inflation: Annotated[list[Inflation], *AS_LIST, AfterValidator(_ends)] | None = None
    radius: Annotated[list[Radius], *AS_LIST, AfterValidator(_ends)] | None = None
    alpha: Annotated[list[Alpha], *AS_LIST, AfterValidator(_ends)] | None = None
    relaxation: Annotated[list[Relaxation], *AS_LIST, AfterValidator(_ends)] | None = None
    memory: Annotated[list[Memory], *AS_LIST, AfterValidator(_ends)] | None = None
    noise_std: Annotated[list[NoiseStd], *AS_LIST, AfterValidator(_ends)] | None = None
    noise_length: Annotated[list[NoiseLength], *AS_LIST, AfterValidator(_ends)] | None = None

    def high_ends(self) -> dict[str, float]:
        return {key: high for key, (_, high) in self.model_dump(exclude_none=True).items()}

    def to_tune(self) -> dict[str, list[float]]:
        """Return the ranges that are wider than one fixed value."""
        ends = self.model_dump(exclude_none=True)
        return {key: pair for key, pair in ends.items() if pair[0] < pair[1]}


class Sweep(Section):
    methods: Annotated[list[MethodName], *AS_LIST, UNIQUE]
    over: SweepGrid = SweepGrid()
    tune: dict[MethodName, Ranges] = {}  # the settings that are tuned anew at each point


class LyapunovSection(Section):
    steps: Steps = config_key(1_000_000, "time steps that Fig. 1 averages")
    spectra: Annotated[list[Coupling], *AS_LIST, SORTED] = config_key(
        [0, 1, 1.4, 2, 6], "h of the whole spectra"
    )
    couplings: Annotated[list[Coupling], *AS_LIST, SORTED] = config_key(
        [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 5, 6, 7, 8], "h of the inset"
    )


class DiagnosticsSection(Section):
    interval_multiples: Annotated[
        list[Annotated[int, Field(ge=1, le=1000), WHOLE]], *AS_LIST, SORTED
    ] = config_key([1, 2, 4, 8], "τ of Fig. 2, in observation intervals; Fig. 3 shows the first")
    trace_cycles: Whole = config_key(300, "length of the run in Fig. 5", ge=2, le=1_000_000)
    long_days: Days = config_key(180, "length of its long runs, of which there are half as many")


class SensitivitySection(Section):
    realizations: Whole = config_key(
        32, "runs in each sensitivity test of a claim; 0 skips those tests", ge=0, le=10**6
    )
    seeds: Whole = config_key(
        10, "independent reanalyses of each kind; 0 skips that comparison", ge=0, le=1000
    )
    alphas: Annotated[list[Alpha], *AS_LIST, SORTED] = config_key(
        [0.1, 0.2, 0.5, 1, 2], "α of ETKF-TC on the continuous reanalyses"
    )


class TuningSection(Section):
    candidates: Whole = config_key(
        48,
        "trials for a method with one or two settings, and half as many for each further",
        ge=1,
        le=1000,
    )
    score: Annotated[Literal["rmse", "innovations"], WORD] = config_key(
        "rmse", "the error against the truth, or that of forecasts against the observations"
    )
    realizations: Realizations = config_key(24, "training runs that score each candidate")
    widen: bool = config_key(True, "let the search go past the ends of a range")


class ReanalysisRecipe(Section):
    inflation: Inflation = 0
    radius: Radius | None = None


class RankingSection(Section):
    methods: dict[MethodName, Ranges] = config_key(
        {}, "each method, with the ranges to tune; or `auto`, for the declared ones"
    )
    only: Annotated[list[MethodName], *AS_LIST] | None = config_key(
        None, "rank just these of the methods; null is all of them"
    )
    members: Annotated[list[Members], *AS_LIST, SORTED] = config_key([12, 72], "ensemble sizes")
    couplings: Annotated[list[float], *AS_LIST, SORTED] | None = config_key(
        None, "values of the system's coupling; null is 0.5, 1 and 2 on Lorenz-96, else its own"
    )
    inflate: Inflate = config_key(
        "ensemble", "what δ inflates in the methods that are not the paper's"
    )
    forecast_days: float = config_key(10, "length of the free forecasts", gt=0, le=1000)
    forecast_cycles: Cycles | None = config_key(None, "or that in cycles")
    by_innovations: Annotated[
        list[MethodName], BeforeValidator(lambda names: as_list(names or []))
    ] = config_key([], "the methods that are tuned without the truth, whatever tuning.score says")
    cold_start: bool = config_key(True, "also score each method from the model's own climate")
    fitted_like: MethodName | None = config_key(
        None, "the ranked method that the truth-fitted reference copies; null is no such line"
    )
    reanalyses: dict[MethodName, ReanalysisRecipe] = config_key(
        {}, "other methods that make a reanalysis, each with its inflation and radius"
    )


class SmoothingSection(Section):
    lags: Annotated[list[Lag], *AS_LIST, SORTED] = config_key(
        [0, 1, 2, 4, 8, 12, 16, 24], "the lags that are swept, in cycles"
    )
    method: MethodName = config_key(
        "letkf_augmented", "the ranked method that estimates the model error"
    )
    lag: Lag = config_key(12, "its lag when it does so")
    memory: Memory = config_key(0.9, "the long memory with which it does so, beside its tuned one")
    memories: Annotated[list[Memory], *AS_LIST, SORTED] = config_key(
        [0, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98], "its memories that are swept"
    )


class Gauge(Section):
    file: str | None = None  # a CSV or R file. Without one, the gauge is a catchment's code
    sha256: Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")] | None = None
    area_km2: Annotated[float, Field(gt=0)] | None = None  # if the file's flow is in m³/s
    test_from: Whole | None = None  # the first year of the test period
    development: bool = False  # whether the methods were developed on it

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


_AIRGR_DATASETS = (
    "https://raw.githubusercontent.com/cran/airGRdatasets/"
    "ca3ea35172e3f3c080163e110a12103e04cde3cb/data"
)


class RiversSection(Section):
    gauges: dict[Name, Gauge] = config_key({}, "each gauge, with its file; see config/rivers.yaml")
    only: Annotated[list[Name], *AS_LIST] | None = config_key(
        None, "run just these gauges; null is all"
    )
    address: Annotated[str, Field(pattern="^https?://")] = config_key(
        _AIRGR_DATASETS, "where a gauge without a file is downloaded from, as <gauge>.rda"
    )
    folder: str | None = config_key(
        None, "a folder that holds those files, in place of the download"
    )
    methods: dict[MethodName, dict[str, float | list[float]]] = config_key(
        {}, "each method, with any fixed settings or ranges, as `compare` takes them"
    )
    members: Members = config_key(60, "the ensemble size")
    variance: Variance = config_key(1e-4, "the observation error variance of log flow")
    leads: Annotated[list[Annotated[int, Field(ge=1, le=30), WHOLE]], *AS_LIST, SORTED] = (
        config_key([1, 5], "the lead times, in days")
    )
    trials: Whole = config_key(6, "the tuner's trials for each setting", ge=1, le=1000)
    hydrograph: Name | None = config_key(None, "the gauge whose flow is drawn; null is the first")


class CompareSection(Section):
    rankings: list[Name] = config_key(
        [], "for `systems`: the names of finished runs with a ranking"
    )
    if_finished: list[Name] = config_key([], "further ones, which join only if they have been run")
    published: Name | None = config_key(None, "and that of a finished run of config/brajard.yaml")


class ExecutionSection(Section):
    batch_size: Annotated[int, Field(ge=1, le=10_000), WHOLE] | None = config_key(
        None,
        "realizations run together; null fits the cache. It changes no number",
    )
    paper_precision: Annotated[Literal["single", "double"], WORD] = config_key(
        "single", "of the arithmetic in the paper's sweeps and sensitivity tests"
    )
    allowance: float = config_key(1, "multiplies the limits on a plan's size", gt=0, le=1e6)


_TUNING_GRID = {
    "inflation": [0, 0.05, 0.2, 0.4, 0.6, 0.9, 1.1, 1.3, 1.5, 1.75, 2],
    "radius": list(range(1, 11)),
}
PAPER_SWEEPS: dict[str, Any] = {
    "headline": {"methods": PAPER_METHODS},
    "etkf_tuning": {"methods": ["etkf"], "over": _TUNING_GRID},
    "treatment_tuning": {"methods": ["etkf_tc", "etkf_tv"], "over": _TUNING_GRID},
    "observation_error": {
        "methods": PAPER_METHODS,
        "over": {"variance": [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32]},
    },
    "ensemble_size": {"methods": PAPER_METHODS, "over": {"members": [12, 24, 36, 48, 60, 72]}},
    "alpha": {
        "methods": ["etkf_tc", "etkf_tv"],
        "over": {"alpha": [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.25, 1.5, 2]},
    },
    "coupling": {
        "methods": ["etkf", "etkf_tc", "etkf_tv"],
        "over": {"coupling": [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2]},
    },
}


class Config(Section):
    name: Name = config_key("paper", "outputs go to results/<name>/")
    seed: int = config_key(2015, "all random numbers derive from it", ge=0, le=2**63 - 1)
    preview: bool = config_key(False, "mark the figures and report as a preview")
    outputs: Annotated[
        list[
            Annotated[
                Literal[
                    "paper",
                    "sweeps",
                    "information",
                    "ranking",
                    "closure",
                    "smoothing",
                    "systems",
                    "rivers",
                ],
                WORD,
            ]
        ],
        *AS_LIST,
        UNIQUE,
    ] = config_key(["paper", "sweeps"], "the default target")
    system: SystemSection = config_key({}, "a nature and a model of it")
    nature: NatureSection = config_key({}, "the parameters of Lorenz-96, and any system's spin-up")
    observations: ObservationsSection = config_key({}, "what the filters see")
    filter: FilterWithKeywords = config_key({}, "settings of the scored filters, unless swept")
    reanalysis: ReanalysisSection = config_key({}, "the run whose increments give b_m and P_m")
    experiment: ExperimentSection = config_key({}, "the OSSEs, which are scored")
    readings: ReadingsSection = config_key({}, "interpretations of what the paper leaves open")
    sweeps: dict[Name, Sweep] = config_key(
        PAPER_SWEEPS, "each has methods, a grid under `over`, and any ranges under `tune`"
    )
    treatments: dict[Annotated[str, WORD, AfterValidator(_label)], str] = config_key(
        {}, "your own treatments, as name: module:Class"
    )
    lyapunov: LyapunovSection = config_key({}, "Fig. 1")
    diagnostics: DiagnosticsSection = config_key({}, "Figs. 2, 3 and 5")
    sensitivity: SensitivitySection = config_key(
        {}, "the comparison of interpretations of the paper"
    )
    tuning: TuningSection = config_key({}, "the budget of every tuned method")
    ranking: RankingSection = config_key({}, "the ranking; see config/beyond.yaml")
    smoothing: SmoothingSection = config_key(
        {}, "the smoother's experiments; see config/smoothing/"
    )
    rivers: RiversSection = config_key({}, "the study on river gauges; see config/rivers.yaml")
    compare: CompareSection = config_key({}, "the page across systems; see config/systems.yaml")
    execution: ExecutionSection = config_key({}, "how the work is done")
    _source: dict[str, Any] = {}
    _asked_for: frozenset[str] = frozenset()  # the paper's sweeps that count as the user's too
    _points: dict[str, "Config"] = {}  # a cache of the configs at the points of sweeps

    def as_given(self) -> dict[str, Any]:
        """Return the merged layers of the config, before they were checked."""
        return self._source

    def note_source(self, source: dict[str, Any], asked_for: Iterable[str]) -> None:
        self._source, self._asked_for = source, frozenset(asked_for)

    @property
    def own_sweeps(self) -> list[str]:
        """List those that `outputs: sweeps` makes. The paper's belong to its figures."""
        if "sweeps" not in self.outputs:
            return []
        if self.system.name != PAPER_SYSTEM:
            return list(self.sweeps)
        asked_for = () if "paper" in self.outputs else self._asked_for
        return [name for name in self.sweeps if name not in PAPER_SWEEPS or name in asked_for]

    def cycles(self, days: float, interval: float | None = None) -> int:
        """Count the whole cycles in `days`, and at least one."""
        return max(1, round(days / DAYS_PER_TIME_UNIT / (interval or self.observations.interval)))

    @property
    def run_cycles(self) -> int:
        return self.experiment.cycles or self.cycles(self.experiment.days)

    @property
    def lead_cycles(self) -> int:
        return self.ranking.forecast_cycles or self.cycles(self.ranking.forecast_days)

    @property
    def spin_up(self) -> float:
        """Return the spin-up in time units."""
        if self.nature.spin_up_cycles is None:
            return self.nature.spin_up
        return self.nature.spin_up_cycles * self.observations.interval

    @property
    def segment_days(self) -> float | None:
        if self.reanalysis.segment_cycles is None:
            return self.reanalysis.segment_days
        return self._reanalysis_days(self.reanalysis.segment_cycles)

    def _reanalysis_days(self, cycles: int) -> float:
        return (
            cycles * (self.reanalysis.interval or self.observations.interval) * DAYS_PER_TIME_UNIT
        )

    def segments(self, interval: float, segment_days: float | None) -> tuple[int, int]:
        """Return how many segments a reanalysis has, and of how many cycles."""
        days = self.reanalysis.years * DAYS_PER_YEAR
        if self.reanalysis.cycles:
            days = self._reanalysis_days(self.reanalysis.cycles)
        total = max(2, self.cycles(days, interval))
        length = total if segment_days is None else min(total, self.cycles(segment_days, interval))
        return math.ceil(total / length), length
