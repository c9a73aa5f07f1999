PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Options for `aenmf build` or JupyterLab, as in: make book OPTIONS="--profile smoke"
OPTIONS ?=

.PHONY: book notebooks test lint check-site benchmark install install-book install-notebooks
# Two installations at once would spoil the environment.
.NOTPARALLEL:

# Only a build on a cluster needs Dask, which comes with the tools.
book: $(if $(findstring --scheduler,$(OPTIONS))$(AENMF_SCHEDULER),install,install-book)
	$(BIN)/aenmf build $(OPTIONS)

notebooks: install-notebooks
	$(BIN)/jupyter-lab notebooks $(OPTIONS)

test: install
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Needs Chromium, and a site in _build/html or $AENMF_SITE.
check-site: install install-notebooks
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m site tests/book tests/reports

benchmark: install
	$(BIN)/python -m benchmarks

install: $(VENV)/.installed
install-book: $(VENV)/.installed-book
install-notebooks: $(VENV)/.installed-notebooks

DECLARED := pyproject.toml requirements.txt scripts/install.py

$(VENV)/.installed-book: $(DECLARED)
	$(PYTHON) scripts/install.py --venv $(VENV) --no-dev
	touch $@

# Each of these includes what the book needs.
$(VENV)/.installed: $(DECLARED)
	$(PYTHON) scripts/install.py --venv $(VENV)
	touch $@ $(VENV)/.installed-book

$(VENV)/.installed-notebooks: $(DECLARED)
	$(PYTHON) scripts/install.py --venv $(VENV) --no-dev --notebooks
	touch $@ $(VENV)/.installed-book
