"""These checks span several config keys."""

import warnings

from modelerror.assimilation.method import Method
from modelerror.base import loaded
from modelerror.base.errors import InputError, prefix_errors, refuse_unknown, suggest_nearest
from modelerror.base.own_code import import_class, module_of
from modelerror.base.sections import FilterSection
from modelerror.estimation.polynomial import PolynomialCorrection
from modelerror.study.config.keywords import keyword_values, keywords_in, setting_value
from modelerror.study.config.model import LENGTHS, PAPER_SYSTEM, Config, Ranges
from modelerror.study.config.system_checks import settle_system
from modelerror.systems.catalogue import BUILT_IN
from modelerror.treatments.catalogue import check_treatment, method_named, refuse_reference

_FEW_CYCLES = 10


def check(config: Config) -> None:
    """Check the config, and complete the keys whose defaults depend on the system."""
    if config.system.name != PAPER_SYSTEM:
        _leave_the_paper(config)
    _check_treatments(config)
    _check_methods(config)
    _check_tuned_sweeps(config)
    settle_system(config)
    _check_lengths(config)
    if "ranking" in config.outputs and not config.ranking.methods:
        raise InputError("ranking.methods is empty; start from config/beyond.yaml")
    if "smoothing" in config.outputs:
        _check_smoothing(config)
    if "rivers" in config.outputs:
        _check_rivers(config)
    if "systems" in config.outputs and not config.compare.rankings:
        raise InputError("compare.rankings is empty; start from config/systems.yaml")


def _check_rivers(config: Config) -> None:
    for key in ("gauges", "methods"):
        if not getattr(config.rivers, key):
            raise InputError(f"rivers.{key} is empty; start from config/rivers.yaml")
    if only := config.rivers.only:
        refuse_unknown(only, config.rivers.gauges, "rivers.only: there is no gauge")
        config.rivers.gauges = {name: config.rivers.gauges[name] for name in only}
    with prefix_errors("rivers.methods"):
        for name, settings in config.rivers.methods.items():
            method = method_named(name)
            refuse_reference(method)
            refuse_unknown(settings, method.setting_names, f"{name} has no setting")


def _check_smoothing(config: Config) -> None:
    name = config.smoothing.method
    if name not in config.ranking.methods or not getattr(
        method_named(name, config.treatments).treatment, "parameters_at_sites", False
    ):
        raise InputError(
            f"smoothing.method = {name}: must be an augmented method in ranking.methods; start "
            "from config/smoothing/lorenz96.yaml"
        )


def _leave_the_paper(config: Config) -> None:
    papers = Config().sweeps
    config.sweeps = {name: own for name, own in config.sweeps.items() if own != papers.get(name)}
    if "outputs" not in config.model_fields_set:
        config.outputs = ["sweeps", "ranking"] if config.ranking.methods else ["sweeps"]
    if "paper" in config.outputs:
        raise InputError(
            f"outputs: the paper's figures and claims are for Lorenz-96 only, not for "
            f"{config.system.name}; ask for sweeps or ranking"
        )
    if config.outputs == ["sweeps"] and not config.sweeps:
        raise InputError(
            f"the paper's sweeps are for Lorenz-96 only, so there is nothing to run on "
            f"{config.system.name}; add one under sweeps, or methods under ranking"
        )


def _check_treatments(config: Config) -> None:
    for label, path in config.treatments.items():
        with prefix_errors(f"treatments.{label}"):
            check_treatment(label, path)
            loaded.note_declared(module_of(path), import_class(path))
        loaded.note_named(module_of(path), keyword_values(config, f"etkf_{label}", {}))
        loaded.warn_of_unseen_folders(module_of(path))
    keywords = keywords_in(config)
    for key, value in (config.filter.model_extra or {}).items():
        if key not in keywords:
            allowed = [*FilterSection.model_fields, *keywords]
            raise InputError(f"filter.{key}: unknown key; {suggest_nearest(key, allowed)}")
        with prefix_errors(f"filter.{key}"):
            setting_value(value, keywords[key])


def _check_lengths(config: Config) -> None:
    for name, in_time, in_cycles in LENGTHS:
        section = getattr(config, name)
        unset = type(section).model_fields[in_time].default, None
        if getattr(section, in_cycles) is not None and getattr(section, in_time) not in unset:
            raise InputError(f"{name}.{in_time} and {name}.{in_cycles} both set it; give one")
    if config.system.name in BUILT_IN:
        return
    interval = config.reanalysis.interval or config.observations.interval
    if config.experiment.cycles is None and config.run_cycles < _FEW_CYCLES:
        _warn_of_few("experiment.days", config.run_cycles, "experiment.cycles")
    segment = config.segments(interval, config.segment_days)[1]
    meant = config.reanalysis.segment_cycles or config.reanalysis.cycles == segment
    if segment < _FEW_CYCLES and not meant:
        _warn_of_few("a reanalysis's segment", segment, "reanalysis.cycles and segment_cycles")


def _warn_of_few(length: str, cycles: int, keys: str) -> None:
    warnings.warn(
        f"{length} comes to only {cycles} cycles, as a time unit counts as 5 days; set {keys}",
        stacklevel=2,
    )


def _check_methods(config: Config) -> None:
    ranking = config.ranking
    if ranking.only is not None:
        refuse_unknown(ranking.only, list(ranking.methods), "ranking.only: there is no method")
        ranking.methods = {name: ranking.methods[name] for name in ranking.only}
    listed = {f"sweeps.{name}.methods": sweep.methods for name, sweep in config.sweeps.items()}
    listed["reanalysis.method"] = [config.reanalysis.method]
    listed["ranking.methods"] = list(ranking.methods)
    listed["ranking.by_innovations"] = ranking.by_innovations
    listed["ranking.reanalyses"] = list(ranking.reanalyses)
    for key, names in listed.items():
        for name in names:
            with prefix_errors(key):
                method = method_named(name, config.treatments)
                if key != "ranking.methods":
                    refuse_reference(method)
    learned = []
    for name, ranges in ranking.methods.items():
        method = method_named(name, config.treatments)
        ranking.methods[name] = _settle_ranges(method, ranges, "ranking.methods")
        if PolynomialCorrection in method.treatment.needs:
            learned.append(name)
    if ranking.fitted_like not in (None, *learned):
        raise InputError(
            f"ranking.fitted_like = {ranking.fitted_like}: must be null or a ranked method with "
            f"a learned correction; {suggest_nearest(ranking.fitted_like, learned)}"
        )


def _check_tuned_sweeps(config: Config) -> None:
    for name, sweep in config.sweeps.items():
        where = f"sweeps.{name}.tune"
        refuse_unknown(sweep.tune, sweep.methods, f"{where}: the sweep has no method")
        swept = [key.removeprefix("filter.") for key in sweep.over.axes()]
        for method_name, ranges in sweep.tune.items():
            method = method_named(method_name, config.treatments)
            sweep.tune[method_name] = _settle_ranges(method, ranges, where)
            for key in sweep.tune[method_name].model_dump(exclude_none=True):
                if key in swept or method.setting(key).name in swept:
                    raise InputError(f"{where}.{method_name}.{key}: it is swept too; choose one")


def _settle_ranges(method: Method, ranges: Ranges, where: str) -> Ranges:
    """Put each range under the key that the result files use, so that both names tune alike."""
    takes, settled = [*method.tunable, *method.own_settings], {}
    for name, ends in ranges.model_dump(exclude_none=True).items():
        with prefix_errors(f"{where}.{method.name}.{name}"):
            if name not in takes:
                raise InputError(f"this method has no such setting; {suggest_nearest(name, takes)}")
            setting = method.setting(name)
            if setting.key in settled:
                raise InputError(f"{setting.alias} is the same setting; give one of them")
            for end in ends if setting.limits else ():
                setting.check(end)
        settled[setting.key] = ends
    return Ranges.model_validate(settled)
