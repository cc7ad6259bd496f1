PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready

SEEDS ?= 10000
KILLS ?= 300
TWINS ?= 200

.PHONY: demo test test-lowest lint generate perf soak image-test

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(READY): $(INSTALLED)
	$(INSTALL) '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/vnclear run default-waterfall --out runs/demo --overwrite

# The tests start many processes, which would each compile the source if Python may not cache it.
# They also wait for those processes, so they get one worker more than there are cores.
test: $(READY)
	$(BIN)/python -m compileall -q protos services simulator
	$(BIN)/pytest -q --dist worksteal --numprocesses $$($(BIN)/python -c 'import os; print(os.cpu_count() + 1)')

test-lowest: $(READY)
	$(BIN)/python tools/lowest.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos
	for release in tests/releases/*/protos.binpb; do $(BIN)/buf breaking protos --against $$release || exit 1; done
	$(BIN)/python tools/stubs.py --check
	$(BIN)/python tools/reference.py --check
	$(BIN)/python tools/closed_days.py --check

generate: $(READY)
	$(BIN)/python tools/stubs.py
	$(BIN)/python tools/reference.py
	$(BIN)/python tools/closed_days.py

perf: $(READY)
	$(BIN)/python perf/run.py

# SEEDS=0, TWINS=0 or KILLS=0 leaves that part out.
soak: $(READY)
	test $(SEEDS) = 0 || $(BIN)/python tests/simulation/soak.py --seeds $(SEEDS)
	test $(TWINS) = 0 || $(BIN)/python tests/simulation/transports.py --seeds $(TWINS)
	test $(KILLS) = 0 || $(BIN)/python tests/sandbox/soak.py --kills $(KILLS)

# BASE=IMAGE builds on that image.
image-test: $(INSTALLED)
	$(BIN)/python tools/image_test.py $(if $(BASE),--base '$(BASE)')
