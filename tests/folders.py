"""A user's working folder, with a tiny study in it."""

import os
import subprocess
import sys
from pathlib import Path

import xarray as xr

from tests.forking import run_module

REPOSITORY = Path(__file__).parents[1]
TINY = """
name: tiny
outputs: sweeps
nature: {spin_up: 5}
filter: {members: 12}
reanalysis: {years: 0.05, segment_days: 5}
experiment: {realizations: 5, days: 3}
"""
COMMAND = [sys.executable, "-m", "modelerror"]
SWEEP = "results/tiny/sweeps/mine.nc"


class Folder:
    def __init__(self, path, extra="", command=COMMAND):
        self.path, self.results, self.command = path, path / "results/tiny", list(command)
        (path / "tiny.yaml").write_text(TINY)
        self.configure(extra)

    def configure(self, text):
        (self.path / "mine.yaml").write_text(text or "{}")

    def arguments(self, *more):
        return ["run", "--cores", "2", *more, "--configfile", "tiny.yaml", "mine.yaml"]

    def modelerror(self, *arguments, fails=False, env=None, fresh=False):
        """`fresh` asks for an interpreter of its own, as do `env` and another command."""
        if fresh or env or self.command != COMMAND:
            status, printed = self._in_fresh_interpreter(arguments, env or {})
        else:
            status, printed = run_module("modelerror", arguments, self.path)
        assert bool(status) == fails, printed
        return printed

    def _in_fresh_interpreter(self, arguments, env):
        done = subprocess.run(
            [*self.command, *arguments],
            cwd=self.path,
            env=os.environ | env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=400,
        )
        return done.returncode, done.stdout

    def run(self, *more, **options):
        return self.modelerror(*self.arguments(*more), **options)

    def planned(self, *more, **options):
        """The rules that would run."""
        lines = map(str.strip, self.run(*more, "--dry-run", **options).splitlines())
        return {
            line.split()[-1].rstrip(":") for line in lines if line.startswith(("rule", "localrule"))
        }

    def sweep(self):
        return xr.load_dataset(self.path / SWEEP)

    def stamps(self):
        return {path: path.stat().st_mtime_ns for path in self.results.rglob("[!.]*.nc")}
