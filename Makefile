PYTHON ?= python3
CORES ?= all
# More arguments for Snakemake. FLAGS=--full-output shows all that it says.
FLAGS ?=
# `locked` installs the versions in uv.lock, and `newest` the newest that pyproject.toml allows.
VERSIONS ?= locked
# What `make install` adds to the workflow's own needs: all, or any of cluster, grib, zarr and dask.
EXTRAS ?= all
BIN := .venv/bin
RUN = $(BIN)/modelerror run $(FLAGS) --cores $(CORES)
UV := .venv-uv/bin/uv
EXPORT := $(UV) export --quiet --frozen --no-dev --extra cluster --no-emit-project --no-hashes --no-header --no-annotate
# The environments are made anew if an earlier try left too old a Python, or if PYTHON names another.
STALE := $(shell .venv-uv/bin/python -c 'import sys; sys.exit(sys.version_info < (3, 11))' > /dev/null 2>&1 || echo stale)
ifeq ($(origin PYTHON),command line)
STALE += $(shell [ "$$("$(PYTHON)" --version 2>&1)" = "$$(.venv-uv/bin/python --version 2>&1)" ] || echo stale)
endif
INSTALL = sh envs/install.sh packages .venv .venv-uv/bin/python $(VERSIONS)
ONE_DIMENSIONAL := $(basename $(notdir $(wildcard config/systems/*.yaml)))
SYSTEMS := $(wildcard config/systems/*.yaml) config/brajard.yaml config/systems.yaml

.PHONY: figures install quick beyond information systems sqg repeats smoothing rivers veros test test-long test-cluster test-lowest soak lint known-errors false-alarms learning-seeds tuning benchmark docs site lock tables stale

figures: .venv/workflow-ready
	$(RUN)

install: $(STALE) | $(UV)
	$(INSTALL) "$(EXTRAS)"
	touch .venv/workflow-ready $(if $(filter all,$(EXTRAS)),.venv/ready)

quick beyond information: .venv/workflow-ready
	$(RUN) --configfile config/$@.yaml

# MORE names a config to lay over each of them.
systems: .venv/workflow-ready
	for each in $(SYSTEMS); do $(RUN) --configfile $$each $(MORE) || exit; done

# Once `make systems` has run, these two then join its scorecard.
sqg: .venv/workflow-ready
	$(RUN) --configfile config/sqg.yaml $(MORE)
	$(RUN) --configfile config/sqg_sharp.yaml $(MORE)
	if [ -f results/systems/systems.nc ]; then $(RUN) --configfile config/systems.yaml; fi

# The whole chain again on other seeds, for the methods in the headline. Seed 5001 is that of `make systems`
# and `make sqg`. It resumes where it was stopped, and the scorecard takes all repeats that are finished.
REPEAT_SEEDS ?= 5002 5003 5004 5005
SQG_REPEAT_SEEDS ?= 5002 5003
REPEAT = $(RUN) results/$${name}_seed$$seed/ranking.nc --config name=$${name}_seed$$seed seed=$$seed --configfile
repeats: .venv/workflow-ready
	for seed in $(REPEAT_SEEDS); do for name in $(ONE_DIMENSIONAL); do \
		$(REPEAT) config/systems/$$name.yaml config/repeats/one_dimensional.yaml $(MORE) || exit; done; done
	for seed in $(SQG_REPEAT_SEEDS); do for name in sqg sqg_sharp; do \
		$(REPEAT) config/$$name.yaml config/repeats/sqg.yaml $(MORE) || exit; done; done
	if [ -f results/systems/systems.nc ]; then $(RUN) --configfile config/systems.yaml; fi

smoothing: .venv/workflow-ready
	for each in config/smoothing/*.yaml; do $(RUN) --configfile $$each $(MORE) || exit; done

# FOLDER names a folder that already holds the catchments' files, in place of the download.
RIVERS = --configfile config/rivers.yaml $(MORE) $(if $(FOLDER),--config "rivers={folder: '$(FOLDER)'}")
rivers: .venv/workflow-ready
	$(RUN) $(RIVERS)

# VEROS takes the example's flags, like VEROS="--cycles 3".
veros: .venv/ready .venv-veros/ready
	OPENBLAS_NUM_THREADS=1 .venv-veros/bin/python examples/veros_cycles.py --modelerror $(BIN)/modelerror $(VEROS)

test: .venv/ready
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not long"

test-long: .venv/ready
	$(BIN)/pytest -n 2 -m long
	$(MAKE) veros VEROS="--spin-up 30 --training 3 --cycles 2 --require 0.7"

test-cluster: .venv/ready
	bash tests/cluster/run.sh

# The tests on the oldest versions that pyproject.toml allows. The cluster extra would raise them.
test-lowest: | $(UV)
	$(UV) venv --clear --python .venv-uv/bin/python .venv-lowest
	$(UV) pip install --compile-bytecode --python .venv-lowest --resolution lowest-direct --editable '.[grib,zarr,dask]'
	$(UV) pip install --compile-bytecode --python .venv-lowest hypothesis pytest pytest-xdist
	.venv-lowest/bin/pytest -n 2 --dist loadfile

KILLS ?= 50
soak: .venv/ready
	$(BIN)/python tests/soak.py $(KILLS)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# FAMILY is the seed of the systems, and SEEDS the runs on each.
FAMILY ?= 2
SEEDS ?= 5
known-errors: .venv/ready
	$(BIN)/python benchmarks/known_errors.py $(FAMILY) $(SEEDS)

false-alarms: .venv/ready
	$(BIN)/python benchmarks/false_alarms.py

learning-seeds: .venv/ready
	$(BIN)/python -m benchmarks.learning_seeds

tuning: .venv/ready
	for check in searches wide without_truth; do $(BIN)/python benchmarks/tuning.py $$check || exit; done

benchmark: .venv/ready .venv-benchmark/ready
	.venv-benchmark/bin/python benchmarks/against_nedas.py
	.venv-benchmark/bin/python benchmarks/against_dapper.py
	.venv-benchmark/bin/python benchmarks/smoother.py
	$(BIN)/python benchmarks/sqg_model.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/large_state.py
	$(BIN)/python benchmarks/slow_model.py

docs: systems sqg repeats
	$(RUN) docs
	$(RUN) docs --configfile config/beyond.yaml
	$(RUN) docs --configfile config/information.yaml
	$(RUN) docs --configfile config/sqg.yaml
	$(RUN) docs --configfile config/systems.yaml
	for each in config/smoothing/*.yaml; do $(RUN) docs --configfile $$each || exit; done
	$(RUN) docs $(RIVERS)

# The manual, in site/index.html. A warning or a broken link is an error.
site: .venv/ready
	$(UV) sync --quiet --frozen --all-extras --group site --inexact --python .venv-uv/bin/python
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir site/.doctrees . site
	rm -rf site/.doctrees

# After a change to pyproject.toml's dependencies.
lock: $(UV)
	$(UV) lock
	$(EXPORT) > envs/requirements.txt
	{ sed '/- pip:/q' envs/environment.yaml; sed 's/^/      - /' envs/requirements.txt; } > envs/new.yaml
	mv envs/new.yaml envs/environment.yaml

# The generated tables and graphs in docs/, after a change to a method, the config model or the rules.
# The graphs need Graphviz.
tables: .venv/ready
	$(BIN)/python -m tests.config_reference
	$(BIN)/python -m tests.method_reference
	$(BIN)/python -m tests.rule_graph

$(UV): $(STALE)
	@sh envs/install.sh uv "$(PYTHON)"

# The studies need no extra. The tests need all of them.
.venv/workflow-ready: uv.lock $(STALE) | $(UV)
	@$(INSTALL) ""
	@touch $@

.venv/ready: uv.lock $(STALE) | $(UV)
	@$(INSTALL) all
	@touch .venv/workflow-ready $@

# DAPPER pins many packages, so the peers have an environment of their own. It needs Python 3.12.
PEERS_PYTHON ?= $(PYTHON)
.venv-benchmark/ready: uv.lock Makefile $(STALE) | $(UV)
	@"$(PEERS_PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 12))' || { \
		echo "DAPPER needs Python 3.12 or newer, so name one with PEERS_PYTHON=/path/to/python." >&2; exit 1; }
	$(UV) venv --clear --python "$(PEERS_PYTHON)" .venv-benchmark
	grep -E '^(numpy|scipy|numba)==' envs/requirements.txt > .venv-benchmark/numerics.txt
	$(UV) pip install --python .venv-benchmark -r .venv-benchmark/numerics.txt dapper==1.8.1 nedas==1.3.2 filelock xarray
	$(UV) pip install --python .venv-benchmark --no-deps --editable .
	touch $@

# Veros caps the versions of its dependencies, so it has an environment of its own.
.venv-veros/ready: uv.lock $(STALE) | $(UV)
	$(UV) venv --clear --python .venv-uv/bin/python .venv-veros
	$(UV) pip install --compile-bytecode --python .venv-veros veros==1.7.0 matplotlib
	touch $@
