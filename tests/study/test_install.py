"""What a newcomer is told when the Python, the compiler or the environment will not do."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.folders import REPOSITORY


@pytest.fixture
def checkout(tmp_path):
    for name in ("Makefile", "uv.lock", "pyproject.toml"):
        shutil.copy(REPOSITORY / name, tmp_path)
    shutil.copytree(REPOSITORY / "envs", tmp_path / "envs")
    return tmp_path


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def make(folder, *arguments, **environment):
    """Without what an outer `make test` passes on, such as its PYTHON."""
    environment = os.environ | {"MAKEFLAGS": "", "VERSIONS": "locked"} | environment
    command = ["make", "--no-print-directory", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def sentences(done):
    return [line for line in done.stderr.splitlines() if not line.startswith("make")]


def test_an_old_python_gets_one_sentence_and_make_recovers(checkout):
    old = script(checkout / ".venv-uv/bin/python", "echo Python 3.9.2; exit 1")  # of an earlier try
    old.with_name("uv").touch()
    (said,) = sentences(make(checkout, "figures", f"PYTHON={old}"))
    assert "needs Python 3.11 or newer" in said
    assert "is Python 3.9.2" in said
    assert "install.sh uv" in make(checkout, "figures", "--dry-run").stdout


def test_a_missing_compiler_gets_one_sentence(checkout):
    newest = script(checkout / "python3.14", "exit 0")  # which passes every test of its version
    (said,) = sentences(make(checkout, "figures", f"PYTHON={newest}", CC="absent-cc -O2"))
    assert "needs a C compiler, so install absent-cc or" in said


def with_installer(checkout, text):
    """Both environments are there, and `text` stands in for uv."""
    for folder in (".venv", ".venv-uv"):
        script(checkout / folder / "bin/python", 'echo "Python 3.13.1"')
    script(checkout / ".venv-uv/bin/uv", f'echo "$@" >> asked\n{text}')
    return checkout / "asked"


def test_the_paper_asks_for_no_extra(checkout):
    asked = with_installer(checkout, "")
    script(checkout / ".venv/bin/modelerror", "")
    assert not make(checkout, "figures").returncode
    assert "--no-default-groups" in asked.read_text()
    assert "extra" not in asked.read_text()
    assert not make(checkout, "install", "EXTRAS=cluster grib").returncode
    assert "--extra cluster --extra grib" in asked.read_text()


def test_where_the_lock_has_no_wheels_other_versions_are_taken(checkout):
    asked = with_installer(checkout, '[ "$1" != sync ]')
    assert not make(checkout, "install").returncode
    last = asked.read_text().splitlines()[-1]
    assert last.startswith("pip install")
    assert "--dry-run" not in last


def test_a_python_without_wheels_gets_one_sentence(checkout):
    with_installer(checkout, 'printf "Because h5py>=3.11.0 has no\\n  usable wheels" >&2; exit 1')
    (said,) = sentences(make(checkout, "figures"))
    assert "h5py has no wheel for Python 3.13.1" in said


def test_a_snakemake_without_the_package_says_what_to_activate(tmp_path):
    hidden = "import runpy, sys; sys.modules['numba'] = None\n"
    hidden += "runpy.run_module('snakemake', run_name='__main__')"
    command = [sys.executable, "-c", hidden, "--dry-run", "--snakefile", REPOSITORY / "Snakefile"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "lacks the package numba" in done.stderr
    assert "source .venv/bin/activate" in done.stderr
    assert "Traceback" not in done.stderr
