PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin
READY := .venv/.installed
BUF := $(firstword $(wildcard node_modules/.bin/buf) $(shell command -v buf))
PACKAGES := heliocell bs_agent cluster_manager bsc emulator testbed
UV ?= uv
COMPILE := $(UV) pip compile -q --universal --python-version 3.11 --no-header --no-annotate
# Prints a dot each second, while the command after it runs.
DOTS = @(while sleep 1; do printf .; done) & trap "kill $$!" EXIT; trap "exit 130" INT TERM;
# Messages must stay compatible with those of this commit.
RELEASE := 6a4539b

.PHONY: run test test-all check bench stubs reference lock install

run: $(READY)  ## Four stations as separate daemons, under two days of real sun
	$(BIN)/heliocell run greensboro

test: $(READY)
	$(BIN)/pytest -q -n 2 -m "not slow"

test-all: $(READY)
	$(BIN)/pytest -q -n 2

bench: $(READY)
	$(BIN)/python -m benchmarks

check: $(READY)  ## Style, types, structure, generated files, locks and released messages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/structure.py
	$(BIN)/python .ci/stubs.py --check
	$(BIN)/python .ci/reference.py --check
	$(BIN)/python .ci/locks.py
ifneq ($(BUF),)
	$(BUF) lint
	git archive $(RELEASE) buf.yaml proto | $(BUF) breaking --against -#format=tar
else
	@echo "buf is not installed, so the messages were not checked. Run: npm install"
endif

stubs: $(READY)
	$(BIN)/python .ci/stubs.py

reference: $(READY)
	$(BIN)/python .ci/reference.py

lock:  ## Needs uv. The locks that hosts install take their versions from the first.
	$(COMPILE) pyproject.toml --all-extras -o requirements.lock
	$(COMPILE) pyproject.toml -c requirements.lock -o deploy/locks/full.lock
	$(COMPILE) deploy/locks/light.in -c requirements.lock -o deploy/locks/light.lock

install: $(READY)

$(READY): pyproject.toml requirements.lock
	@echo "Setting up .venv. This takes a minute or two."
	$(DOTS) $(PYTHON) -m venv .venv
	$(DOTS) $(BIN)/pip install -q --no-deps -r requirements.lock
	$(DOTS) $(BIN)/pip install -q --no-deps -e .
	$(DOTS) $(BIN)/python -m compileall -q $(PACKAGES)
	@echo; touch $@
