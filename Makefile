PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# As pip does for a wheel. Where Python may not write bytecode, every start would compile anew.
COMPILE := $(BIN)/python -m compileall -q */frtb_* && $(BIN)/python -c "import frtb_capital.kernels"
PEER := --peer-python .venv-ultibi/bin/python
PROTO_OUT ?= protos
SEED ?= 1
FAULTS ?= 200

.PHONY: demo test faults lint bench install protos

demo: install
	$(BIN)/frtb demo

test: .venv/dev
	$(COMPILE)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

faults: .venv/dev
	$(COMPILE)
	$(BIN)/python -m tests.faults.long_run --seed $(SEED) --faults $(FAULTS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install .venv-ultibi/installed
	$(COMPILE)
	$(BIN)/python -m benchmarks.capital $(PEER) --books build/books
	$(BIN)/python -m benchmarks.calc $(PEER) --books build/books
	$(BIN)/python -m benchmarks.stream $(PEER) --books build/books --plot build/latency.svg
	$(BIN)/python -m benchmarks.restart --books build/books
	$(BIN)/python -m benchmarks.watchers
	$(BIN)/python -m benchmarks.ticks
	$(BIN)/python -m benchmarks.checks
	$(BIN)/python -m benchmarks.reconcile

install: .venv/installed

protos: .venv/dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -I protos \
		--python_out=$(PROTO_OUT) --mypy_out=quiet:$(PROTO_OUT) protos/frtb_api/v1/*.proto
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -I protos \
		--grpc_python_out=$(PROTO_OUT) --mypy_grpc_out=quiet:$(PROTO_OUT) \
		$$(grep -l "^service " protos/frtb_api/v1/*.proto)

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

.venv/dev: .venv/installed
	$(INSTALL) -e '.[dev]'
	touch $@

# The peer needs older numpy and polars than we do.
.venv-ultibi/installed: benchmarks/ultibi-requirements.txt
	$(PYTHON) -m venv .venv-ultibi
	.venv-ultibi/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
