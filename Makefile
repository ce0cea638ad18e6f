PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
# pip would compile on one core, and the libraries' own tests too.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib

.PHONY: setup demo bytecode test test-long test-appliance test-aarch64 lint bench bundle clean

setup: .venv/ready

.venv/runs: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	-$(COMPILE)
	touch $@

.venv/ready: .venv/runs
	$(INSTALL) --editable '.[dev,web]'
	-$(COMPILE)
	touch $@

demo: .venv/runs
	$(BIN)/siterack demo --out demo-output

# An installed package has its bytecode, also where PYTHONDONTWRITEBYTECODE is set. Tests start hundreds of processes.
bytecode: setup
	$(BIN)/python -m compileall -q client compute daemon drivers protocol

test: bytecode
	$(BIN)/pytest --numprocesses 4 --dist worksteal -m 'not long'

# The fuzzer does not install everywhere; without it, its test is skipped.
test-long: bytecode
	-$(INSTALL) atheris
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m long --timeout 900

# These two need root on Debian, and name the packages that they miss.
test-appliance test-aarch64: test-%: bytecode
	$(BIN)/pytest tests/appliance/check_$*.py --timeout 7200 --verbosity 1 --capture no

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: bytecode
	$(BIN)/python -m tests.bench $(ONLY)

bundle:
	$(PYTHON) etc/bundle.py --arch $(or $(ARCH),$(shell uname -m))

clean:
	rm -rf .venv build dist demo-output *.egg-info
