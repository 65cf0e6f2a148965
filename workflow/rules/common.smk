# Read the config, and name what the rules share.
#
# A rule names its files. Its job's stage, settings and size come from the function of the same
# name in modelerror.plan, through `job` and `needs`.

from functools import partial

from modelerror.cli import outlook, review
from modelerror.cli.rules import Planner, one_of, plain_errors, prepare_environment, start_run
from modelerror.config.reader import load_module, load_run
from modelerror.plan import outputs, paths, ranking, size, sweeps, truth
from modelerror.plan.paper import experiments, readings, retrials
from modelerror.plan.paper.outputs import evidence
from modelerror.report.captions import caption, category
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
    size.check_points(study)
    TARGETS = outputs.targets(study)

planner = Planner(study)
review.before_the_run(study, planner.tasks)
ask, job, needs = planner.ask, planner.job, planner.needs
result = partial(paths.result, study)

WORLD = paths.label(study)  # the system with the config's own parameters
ENVIRONMENT = "../../envs/environment.yaml"
RUN = "{params.command} {log:q}"

outlook.REPORTS.append(result("report.html"))


onstart:
    start_run(workflow)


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
    interval=r"[0-9.e-]+",
    members=r"\d+",
    method=r"\w+",
    multiple=r"\d+",
    reading="slow|full",
    scores="ranking|systems",
    stream=r"experiment|long|training|ranking|reanalysis\d*",
    sweep=one_of(study.sweeps),
    parameter_set=("base" if WORLD == "base" else r"h[0-9.e-]+") + r"(?:~\w+~[0-9.e+-]+)*",
