PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test test-long test-slurm test-oommf test-oldest bench lint docs site lock

run: $(READY)
	$(BIN)/stno run config/paper.yaml

test: $(READY)
	$(BIN)/python -m compileall -q stnolib
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

# The tutorials as written, the wheel, and every way of stopping a run.
test-long: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m long

test-slurm: $(READY)
	tests/one-node-slurm $(BIN)/pytest -m slurm tests/test_slurm.py
	tests/one-node-slurm --accounting $(BIN)/pytest -m slurm tests/test_slurm.py

# Needs `oommf` on PATH.
test-oommf: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 -m oommf tests/test_micromagnetics_oommf.py

# The oldest versions that pyproject.toml allows, in a scratch environment, on a real study.
test-oldest: $(READY)
	tests/oldest-versions $(BIN)/uv

bench: $(READY)
	-$(BIN)/uv pip install --quiet --python $(BIN)/python --only-binary :all: \
		--constraint requirements.lock --requirement pyproject.toml --extra bench
	$(BIN)/python benchmarks/kernel.py
	$(BIN)/python benchmarks/devices.py
	$(BIN)/python benchmarks/kinds.py
	$(BIN)/python benchmarks/phase_amplitude.py
	$(BIN)/python benchmarks/thermal.py
	$(BIN)/python benchmarks/workflow.py
	$(BIN)/python benchmarks/arrays.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow

# Rewrites the reference pages that follow from the code.
docs: $(READY)
	$(BIN)/python -m stnolib.cli.manual

# Builds the manual into site/. A broken link or a page outside mkdocs.yml is an error.
site: $(READY)
	$(BIN)/mkdocs build --strict

# Moves the lock file to the newest versions that pyproject.toml allows.
lock: $(READY)
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate --output-file requirements.lock pyproject.toml

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit("stnolib needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirement requirements.lock --editable .
	touch $@
