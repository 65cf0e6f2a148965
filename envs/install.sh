#!/bin/sh
# Install this checkout. The Makefile calls it from the repository's root:
#
#   install.sh uv PYTHON                            check PYTHON, and put the installer uv in .venv-uv
#   install.sh packages ENV PYTHON VERSIONS EXTRAS  fill the environment ENV
#
# VERSIONS is `locked` (uv.lock) or `newest` (the newest that pyproject.toml allows).
# EXTRAS is `all` (with the tools of the tests), or a list of pyproject.toml's extras, which may be empty.
set -eu
UV=.venv-uv/bin/uv
ANOTHER="name another Python with make PYTHON=/path/to/python3.13."

fail() {
    echo "$1" >&2
    exit 1
}

python_is() {
    "$PYTHON" -c "import sys; sys.exit(not $1)" > /dev/null 2>&1
}

version_of() {
    "$1" --version 2>&1
}

check_python() {
    command -v "$PYTHON" > /dev/null || fail "There is no $PYTHON, so $ANOTHER"
    python_is "sys.version_info >= (3, 11)" ||
        fail "modelerror needs Python 3.11 or newer, but $PYTHON is $(version_of "$PYTHON"), so $ANOTHER"
}

# Snakemake needs the package `immutables`, which has no wheel for Python 3.14.
check_compiler() {
    python_is "sys.version_info >= (3, 14)" || return 0
    compiler=${CC:-$("$PYTHON" -c "import sysconfig; print(sysconfig.get_config_var('CC'))")}
    "${compiler%% *}" --version > /dev/null 2>&1 ||
        fail "From Python 3.14 on, one of Snakemake's dependencies needs a C compiler, so install ${compiler%% *} or $ANOTHER"
    headers=$("$PYTHON" -c "import sysconfig; print(sysconfig.get_path('include'))")
    [ -f "$headers/Python.h" ] ||
        fail "From Python 3.14 on, one of Snakemake's dependencies needs Python's C headers, so install them (python3-dev) or $ANOTHER"
}

install_uv() {
    "$PYTHON" -m venv --clear .venv-uv || { rm -rf .venv-uv; exit 1; }
    .venv-uv/bin/python -m pip install --quiet "uv>=0.13,<0.14"
}

extra_flags() {
    if [ "$EXTRAS" = all ]; then
        echo --all-extras --group dev
    else
        for extra in $EXTRAS; do echo --extra "$extra"; done
    fi
}

# --inexact keeps what an earlier install has added.
install_locked() {
    UV_PROJECT_ENVIRONMENT=$ENV $UV sync --frozen --inexact --no-default-groups --compile-bytecode \
        --python "$PYTHON" $(extra_flags) "$@"
}

install_newest() {
    $UV pip install --upgrade --compile-bytecode --python "$ENV" --editable . -r pyproject.toml \
        $(extra_flags) "$@"
}

install_packages() {
    if [ "$(version_of "$ENV/bin/python")" != "$(version_of "$PYTHON")" ]; then
        $UV venv --quiet --clear --python "$PYTHON" "$ENV"
    fi
    if [ "$VERSIONS" = locked ] && install_locked --dry-run > /dev/null 2>&1; then
        install_locked
    elif reason=$(install_newest --dry-run 2>&1); then
        [ "$VERSIONS" = newest ] ||
            echo "Some locked versions have no wheel for this system, so the newest that have one are taken." >&2
        install_newest
    elif lacking=$(echo $reason | grep -oE '[^ ]+ (has|have) no (usable )?wheels'); then
        fail "The package ${lacking%%[ =<>{]*} has no wheel for $(version_of "$PYTHON") on this system, so choose another Python or fewer extras, as docs/cluster.md lists them."
    else
        fail "$reason"
    fi
    "$ENV/bin/python" -m compileall -q src
}

case $1 in
    uv)
        PYTHON=$2
        check_python
        check_compiler
        install_uv
        ;;
    packages)
        ENV=$2 PYTHON=$3 VERSIONS=$4 EXTRAS=$5
        install_packages
        ;;
esac
