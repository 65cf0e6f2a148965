"""These are the commands `modelerror init` and `modelerror run`."""

import hashlib
import json
import os
import runpy
import sys
from argparse import Namespace
from pathlib import Path

from modelerror.base.files import atomic_write, writable, write_text
from modelerror.study.config.text import read_file

_FULL_OUTPUT = {"--full-output", "--verbose", "--logger", "--printshellcmds", "-p", "--quiet", "-q"}


def pipeline() -> Path:
    """Return the Snakefile's folder, inside an installed package or at the root of a checkout."""
    package = Path(__file__).parents[1]
    return package / "pipeline" if (package / "pipeline").is_dir() else package.parents[1]


def init(_: Namespace) -> None:
    root = pipeline()
    for source in sorted([*root.glob("config/**/*.yaml"), *root.glob("workflow/profiles/*/*")]):
        target = source.relative_to(root)
        if target.exists():
            print(f"Kept  {target}, which exists")
            continue
        with atomic_write(target) as partial:
            partial.write_bytes(source.read_bytes())
            if source.suffix == ".sh":
                partial.chmod(0o755)
        print(f"Wrote {target}")
    print("\nBegin with config/mine.yaml, which is a small sweep. Edit it, and then run:")
    print("modelerror run --cores 2 --configfile config/mine.yaml")


def run(given: Namespace) -> None:
    arguments, reading = [], False
    for argument in given.rest:
        flag, joined, value = argument.partition("=")
        if argument.startswith("-"):
            reading = flag in ("--configfile", "--configfiles")
            arguments += [flag, _plain_copy(value)] if reading and joined else [argument]
        else:
            arguments.append(_plain_copy(argument) if reading else argument)
    flags = {argument.partition("=")[0] for argument in arguments}
    arguments = [argument for argument in arguments if argument != "--full-output"]
    console = [] if flags & _FULL_OUTPUT else ["--logger", "modelerror"]
    # Snakemake and Matplotlib keep caches in the home folder, which a cluster may not allow.
    for variable, usual in {
        "XDG_CACHE_HOME": "~/.cache",
        "MPLCONFIGDIR": "~/.config/matplotlib",
    }.items():
        if not writable(Path(os.environ.get(variable) or os.path.expanduser(usual))):
            os.environ[variable] = os.path.abspath(".snakemake/cache")
    os.environ["PWD"] = os.getcwd()
    sys.argv[1:] = [*console, "--snakefile", str(pipeline() / "Snakefile"), *arguments]
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)  # as `python -m` does


def _plain_copy(path: str) -> str:
    """Copy the config as JSON, since Snakemake reads it before we do and knows only UTF-8."""
    text = json.dumps(read_file(path), ensure_ascii=False, indent=1)
    copy = Path(".snakemake/configs", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    write_text(copy, text)
    return str(copy.absolute())
