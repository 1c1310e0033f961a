PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Each target installs only what it needs: the package alone, with JupyterLab, or with the tools of `.[dev]`.
CORE := $(VENV)/.installed-core
LAB := $(VENV)/.installed-lab
READY := $(VENV)/.installed
# Most of pip's time would go on compiling modules that we never import. Python compiles the others as it needs them.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile -e
unexport PYTHONDONTWRITEBYTECODE
QUICK_TESTS := $(addprefix tests/test_, landscape.py method.py fairness.py statistics.py claims.py)
# JupyterLab refuses to start as root, which is the usual user in a container, unless it is told to.
AS_ROOT = $(if $(filter 0,$(shell id -u)),--allow-root)
option = $(if $(2),--$(1)='$(2)')

.PHONY: run quick check test test-more lint lab sync verdict recheck prune paper competition extras tables bench book

run: $(CORE)  ## a first run: fresh results, every table and figure, and report.html
	$(BIN)/neuropso reproduce --profile first

quick: $(CORE)  ## more functions and seeds, and racing-es
	$(BIN)/neuropso reproduce --profile quick

check: lint  ## while you work: the sync's agreement, and the tests of the method
	$(BIN)/python tools/sync.py --check
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 -m "not slow" $(QUICK_TESTS)

test: $(READY)  ## the tests, and every lesson through nbval
	$(BIN)/python tools/sync.py --check
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 -m "not slow" --ignore=notebooks/solutions

test-more: $(READY)  ## the rest: the slow tests, and the solutions through nbval
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 -m slow tests
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 notebooks/solutions

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --exclude neuropso/method --exclude neuropso/analysis --exclude notebooks --exclude '*.md' .
	$(BIN)/mypy

lab: $(LAB)  ## served from the root, so that links to docs/ work
	$(BIN)/jupyter lab $(AS_ROOT) --notebook-dir=. notebooks/00_start_here.ipynb

sync: $(READY)  ## carry edits between .py and .ipynb, export, and execute what changed
	$(BIN)/python tools/sync.py

verdict: $(CORE)  ## did my edit help? Takes ALGORITHM, FUNCTIONS, SEEDS, ENVIRONMENTS, SETTING and REVISION
	@$(BIN)/python tools/verdict.py $(call option,algorithm,$(ALGORITHM)) $(call option,functions,$(FUNCTIONS)) \
		$(call option,seeds,$(SEEDS)) $(call option,environments,$(ENVIRONMENTS)) \
		$(call option,setting,$(SETTING)) $(call option,revision,$(REVISION))

recheck: $(READY)  ## after an edit: confirm that no result changed without a new revision
	$(BIN)/python tools/recheck.py $(call option,revision,$(REVISION))

prune: $(READY)  ## drop the stored runs that later ones have replaced
	$(BIN)/python tools/prune.py

paper: $(READY)  ## every run of Tables 2-12; resumes
	$(BIN)/neuropso reproduce --profile paper
	$(BIN)/python tools/write_docs.py

competition: $(READY)  ## the CEC competition's 12 instances; resumes
	$(BIN)/neuropso reproduce --profile competition
	$(BIN)/python tools/write_docs.py

extras: $(READY)  ## the side studies' missing and stale runs; STUDY=name for one
	$(BIN)/python tools/extras.py $(STUDY)

tables: $(READY)  ## tables, figures and the docs' figures, from the committed runs
	$(BIN)/neuropso reproduce --profile paper --stored-only
	$(BIN)/neuropso reproduce --profile competition --stored-only
	$(BIN)/python tools/write_docs.py

bench: $(READY)  ## the speed and memory targets; benchmarks/costs.py prints the docs' figures
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/suite_costs.py
	$(BIN)/python benchmarks/trace_costs.py

book: $(READY)  ## the notebooks and docs as a site in _book/html
	$(INSTALL) '.[book]'
	$(BIN)/sphinx-build -q -b html -c docs -d _book/doctrees --fail-on-warning . _book/html

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(CORE): pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	$(BIN)/python tools/warm_up.py
	touch $@

$(LAB): pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[lab,peers]'
	touch $(CORE) $@

$(READY): pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[dev]'
	touch $(CORE) $(LAB) $@
