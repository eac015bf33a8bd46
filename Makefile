PYTHON ?= python3
VENV ?= .venv
BENCH_VENV ?= .venv-bench
LOWEST_VENV ?= .venv-lowest
# `make test TESTS=tests/model` runs a part, and `make bench BENCHMARKS=replay` likewise.
TESTS ?=
BENCHMARKS ?=
# Many tests wait on a process, so more workers than cores pay. A file's tests share their services.
WORKERS ?= 3
PYTEST = -m pytest --numprocesses $(WORKERS) --dist loadfile

.PHONY: demo test test-lowest lint all-extras bench clean

demo: $(VENV)/.installed
	$(VENV)/bin/streampa demo

test: $(VENV)/.installed-test
	$(VENV)/bin/python $(PYTEST) $(TESTS)

# The quick tests, with each dependency at the lowest version that pyproject.toml allows
test-lowest: $(LOWEST_VENV)/.installed-lowest
	$(LOWEST_VENV)/bin/python $(PYTEST) -m "not slow" $(TESTS)

lint: $(VENV)/.installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy --strict
	$(VENV)/bin/lint-imports --no-cache

# With these, the tests of Spark, the pages and the deployment files run too.
all-extras: $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable '.[test,test-services,lint,spark]'
	touch $(VENV)/.installed $(VENV)/.installed-test $(VENV)/.installed-lint

bench: $(BENCH_VENV)/.installed-bench
	$(BENCH_VENV)/bin/python -m benchmarks $(BENCHMARKS)

# numba keeps its machine code in __pycache__.
clean:
	find streampa connectors tests benchmarks -name __pycache__ -prune -exec rm -r {} +

$(VENV)/pyvenv.cfg $(BENCH_VENV)/pyvenv.cfg $(LOWEST_VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "streampa needs Python 3.11 or newer: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv $(@D)

$(VENV)/.installed: pyproject.toml $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install --quiet --editable '.[$*]'
	touch $@

$(BENCH_VENV)/.installed-bench: pyproject.toml $(BENCH_VENV)/pyvenv.cfg
	$(BENCH_VENV)/bin/python -m pip install --quiet --editable '.[test,bench,spark]'
	touch $@

$(LOWEST_VENV)/.installed-lowest: pyproject.toml $(LOWEST_VENV)/pyvenv.cfg
	$(LOWEST_VENV)/bin/python .ci/lowest_versions.py > $(LOWEST_VENV)/lowest.txt
	$(LOWEST_VENV)/bin/python -m pip install --quiet --constraint $(LOWEST_VENV)/lowest.txt --editable '.[test]'
	touch $@

export PIP_DISABLE_PIP_VERSION_CHECK = 1
