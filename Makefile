PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
# Extra arguments for a table: make reproduce-table-weather ARGS="budget=quick". The usual ones also work bare.
TABLE_ARGS = $(foreach key,seeds budget protocol backend,$(if $($(key)),$(key)=$($(key)))) $(ARGS)

# The tests start hundreds of processes, which would each compile qbench again where Python may not write bytecode.
COMPILE := $(BIN)/python -m compileall -q qbench

PAPER_TABLES := mackey-glass lorenz box-jenkins usd-eur nifty vqls-datasets solar weather
OTHER_TABLES := qnn-ablations mackey-glass-readings lorenz-readings usd-eur-readings nifty-readings nifty-ablations \
	fellner competitions solar-readings solar-ablations solar-noise \
	weather-baselines weather-lookback weather-ablations weather-transformers

.PHONY: reproduce install test test-quick reference-runs reproduce-all report results benchmark ui verify replay \
	check-wheel check-platforms

reproduce: reproduce-table-mackey-glass

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	scripts/make_environment.sh "$(PYTHON)" "$(VENV)"
	$(PIP) torch
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-competitions: $(VENV)/.installed
	$(PIP) --editable ".[chronos,competitions]"
	touch $@

$(VENV)/.installed-all: $(VENV)/.installed
	$(PIP) --editable ".[chronos,competitions,dev,transformers]"
	touch $@

# MindQuantum is an optional peer: it has no wheel for some systems. It pins an old rich, but works with ours.
$(VENV)/.installed-benchmark: $(VENV)/.installed-all
	$(PIP) --editable ".[benchmark]"
	$(PIP) --no-deps --only-binary :all: mindquantum==0.12.0 || echo "The benchmark will skip MindQuantum."
	touch $@

test: $(VENV)/.installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(COMPILE)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-quick: $(VENV)/.installed-all
	$(BIN)/ruff check .
	$(COMPILE)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal -m "not slow"

# Records the reference runs that are new, or whose revisions were raised.
reference-runs: $(VENV)/.installed-all
	OMP_NUM_THREADS=1 $(BIN)/python -m scripts.record_reference_runs

reproduce-table-competitions: $(VENV)/.installed-competitions
	$(BIN)/qbench reproduce competitions $(TABLE_ARGS)

reproduce-table-volatility reproduce-table-volatility-readings: reproduce-table-%: $(VENV)/.installed
	$(BIN)/qbench reproduce $* --config-dir examples/volatility $(TABLE_ARGS)

reproduce-table-%: $(VENV)/.installed
	$(BIN)/qbench reproduce $* $(TABLE_ARGS)

reproduce-all: $(VENV)/.installed-all
	set -e; for table in $(PAPER_TABLES) $(OTHER_TABLES); do $(BIN)/qbench reproduce $$table $(TABLE_ARGS); done
	set -e; for table in $(PAPER_TABLES); do $(BIN)/qbench reproduce $$table $(TABLE_ARGS) protocol=fair; done
	$(MAKE) reproduce-table-volatility reproduce-table-volatility-readings
	$(BIN)/qbench report

report: $(VENV)/.installed
	$(BIN)/qbench report --fallback results

# Replaces the committed results with the store's tables.
results: $(VENV)/.installed
	$(BIN)/python scripts/export_results.py

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python -m scripts.benchmark $(ARGS)

ui: $(VENV)/.installed
	$(BIN)/qbench ui --committed results $(ARGS)

verify: $(VENV)/.installed
	$(BIN)/qbench verify results

# Trains a sample of the committed runs again, with the first epoch of QuLTSF on Weather. It needs the datasets.
replay: $(VENV)/.installed
	$(BIN)/qbench verify results/mackey-glass --replay 7
	$(BIN)/qbench verify results/box-jenkins-fair --replay 4
	$(BIN)/qbench verify results/nifty --replay 4
	$(BIN)/qbench verify results/solar-noise --replay all
	$(BIN)/qbench verify results/weather --replay 1
	$(BIN)/qbench verify results/volatility --replay 4 --config-dir examples/volatility

check-wheel: $(VENV)/.installed-all
	scripts/check_install.sh $(BIN)/python wheel

# Checks that every supported Python and platform installs with no compiler. It installs nothing for them.
check-platforms: $(VENV)/.installed-all
	$(BIN)/python scripts/check_platforms.py $(ARGS)
