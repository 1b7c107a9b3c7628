PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo serve test lint test-spark test-lowest test-install calibrate benchmarks reference
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/groupwise report src/groupwise/examples/cowpea.csv 'yield ~ variety * spacing | block' \
		--format text -o demo.html

serve: $(VENV)/.installed
	$(BIN)/groupwise serve

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-spark: $(VENV)/.with-test $(VENV)/.with-spark
	$(BIN)/python -m pytest -q -m spark

test-lowest:
	$(PYTHON) tools/installs.py lowest

test-install:
	$(PYTHON) tools/installs.py wheel git

calibrate: $(VENV)/.installed
	$(BIN)/python -m tools.calibrate

benchmarks: $(VENV)/.with-test
	$(BIN)/python benchmarks/run.py

reference: $(VENV)/.installed
	$(BIN)/python -m tools.reference

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
