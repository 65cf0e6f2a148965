"""Run the `modelerror` command. It imports nothing heavy until the arguments are known."""

import argparse
import importlib
import io
import sys
from importlib.metadata import version

from modelerror.base.errors import InputError
from modelerror.cli import flags

_MODULES = {"init": "workflow", "run": "workflow", "benchmark": "benchmark"}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        "modelerror", description="Model error in ensemble Kalman filters.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"modelerror {version('modelerror')}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    command("init", "Write commented configs and cluster profiles into the current folder.")
    run = command("run", "Run the study in the current folder.")
    run.usage = "modelerror run [--cores N] [--configfile FILE] [Snakemake's other arguments]"
    run.add_argument(
        "--full-output", action="store_true", help="Snakemake's own output, not the progress line"
    )

    estimate = command(
        "estimate",
        "Estimate the model error's mean b_m and covariance P_m from analysis increments.",
    )
    perturb = command("perturb", "Add a draw of the model error to each member of a forecast.")
    benchmark = command("benchmark", "Rank your own treatment against the published ones.")
    flags.of_benchmark(benchmark)
    flags.of_estimate(estimate)
    flags.of_perturb(perturb)
    return top


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # τ and α, in a terminal without Greek
    given = sys.argv[1:]
    passed_on = given[:1] == ["run"] and not {"-h", "--help"} & set(given)
    arguments = parser().parse_args(given[:1] if passed_on else given)
    arguments.rest = given[1:]
    module = "modelerror.cli." + _MODULES.get(arguments.command, "archives")
    try:
        getattr(importlib.import_module(module), arguments.command)(arguments)
    except InputError as error:
        sys.exit(f"modelerror: error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
