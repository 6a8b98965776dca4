# `make` builds the site and grades a sample class. `make test` runs lint, types and tests.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup

.PHONY: all site sample test test-long test-pages test-marking publish clean

all: site sample
	@echo "The site is at $(CURDIR)/_build/html/index.html"

site: $(VENV)/.installed
	$(BIN)/nolcourse book

sample: $(VENV)/.installed
	$(BIN)/python -m tests.sample_class _build/sample-class

# mypy needs a minute and only one processor, so it runs beside the tests.
test: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy & $(PYTEST) -m "not long and not every_page"; tests=$$?; wait $$! && exit $$tests

# Real JupyterLab, the installed wheel, plain nbgrader, and a seven-week site.
test-long: $(VENV)/.installed
	$(PYTEST) -m long

# Each page in Chromium: its slides, its sliders, a phone, and accessibility.
test-pages: $(VENV)/.installed
	$(PYTEST) -m every_page tests/book

# The tests of all that decides a mark. `.ci/run` repeats them on the newest Python.
test-marking: $(VENV)/.installed
	$(PYTEST) tests/homework tests/notebooks tests/grading

publish: site
	@.ci/publish "$(TO)"

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one with: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[course,dev]'
	touch $@

clean:
	rm -rf _build
