# Read the config, and name what the rules share.
#
# A rule names its files, the config keys that it takes, its settings and its script. `config_keys`
# lists the keys and whole sections that its settings come from, with * for all, and a test holds it
# to that. What depends on the config comes from a function in modelerror.study.plan, through these:
#
#   ask(function)          the input files that the function lists
#   setting(plan, name)    one argument of the script's function
#   provenance(plan)       a summary of the job's code and settings; a change to it reruns the job
#   memory_and_time(plan)  what the job asks of a cluster

from functools import partial

import modelerror
from modelerror.cli import outlook
from modelerror.cli.snakefile import Planner, one_of, plain_errors, prepare_environment
from modelerror.cli.snakemake_internals import lift_rate_limit, review_before_running
from modelerror.study.config.reader import load_module, load_run
from modelerror.study.plan import outputs, paths, ranking, rivers, sharing, size, smoothing
from modelerror.study.plan import sweeps, truth
from modelerror.study.plan.paper import claims, experiments, readings
from modelerror.study.plan.paper.outputs import evidence
from modelerror.study.report.captions import caption, category
from modelerror.treatments.catalogue import learned_estimates

prepare_environment(CHECKOUT)

with plain_errors():
    # We read the files ourselves where we can: Snakemake's reader lets a repeated key through.
    given = getattr(workflow, "config_settings", None)
    if IN_ANOTHER_WORKFLOW or not hasattr(given, "config_args"):
        study = load_module(CHECKOUT, config)
    else:
        study = load_run(CHECKOUT, given.configfiles, given.config_args)
        config.clear()
        config.update(study.model_dump())
        config["as_given"] = study.as_given()  # from which a script can be run alone
    size.check_points(study)
    TARGETS = outputs.targets(study)

planner = Planner(study)
review_before_running(study, planner.tasks)
ask, setting = planner.ask, planner.setting
provenance, memory_and_time = planner.provenance, planner.memory_and_time
result = partial(paths.result, study)

OWN_PARAMETERS = paths.label(study)  # the system with the config's own parameters
ENVIRONMENT = "../../envs/environment.yaml"
SOURCE = os.path.dirname(modelerror.__file__)  # src/modelerror, or where that is installed

outlook.REPORTS.append(result("report.html"))


onstart:
    lift_rate_limit(workflow)


def nature_run(stream, parameter_set="{parameter_set}"):
    """An output of the rule `nature`. The reanalysis may have an interval of its own."""
    interval = study.reanalysis.interval if stream == "reanalysis" else None
    return paths.nature(study, stream, parameter_set, interval)


def figure_category(wildcards):
    return category(wildcards.figure)


def figure_caption(wildcards):
    return caption(wildcards.figure)


wildcard_constraints:
    estimate=one_of(learned_estimates()),
    figure=one_of(
        [*outputs.FIGURES, *outputs.figures(study), *(f"sweep_{name}" for name in study.sweeps)]
    ),
    gauge=one_of(study.rivers.gauges),
    interval=r"[0-9.e-]+",
    members=r"\d+",
    method=r"(?!climatology/)\w+",
    model="plain|tailored",
    multiple=r"\d+",
    reading="slow|full",
    scores="ranking|systems",
    stream=r"experiment|long|training|ranking|reanalysis\d*",
    sweep=one_of(study.sweeps),
    parameter_set=("base" if OWN_PARAMETERS == "base" else r"h[0-9.e-]+") + r"(?:~[\w.]+~[\w.+-]+)*",
