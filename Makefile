# Every target sets up what it needs in $(VENV). Python 3.11 or later is all that must be there.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run test lint study chaos bench

run: $(VENV)/.installed
	@"$(BIN)/python" scripts/run_example.py examples/ccga1.json

# The tests start hundreds of processes, each of which would compile Skerry's modules anew.
unexport PYTHONDONTWRITEBYTECODE

# In their own order the files with the longest tests come first, so the workers end together.
# A third one uses the processor while another waits for a lease to run out.
test: $(VENV)/.installed-test
	"$(BIN)/python" -c "from skerry_engine.runtime.warmup import warm_up; warm_up(print)"
	"$(BIN)/python" -m pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.installed-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

study chaos: $(VENV)/.installed-test
	"$(BIN)/python" -m benchmarks.$@ $(ARGS)

bench: $(VENV)/.installed-test,bench
	"$(BIN)/python" -m benchmarks.all $(ARGS)

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"Skerry needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing Skerry into $(VENV); the first time takes a minute or two."
	@$(INSTALL) -e .
	@touch "$@"

# What follows the dash names the extras.
$(VENV)/.installed-%: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing Skerry and its tools ($*) into $(VENV); the first time takes a few minutes."
	@$(INSTALL) -e ".[$*]"
	@touch "$@" "$(VENV)/.installed"
