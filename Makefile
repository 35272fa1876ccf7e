PYTHON ?= python3
BIN := .venv/bin
SUITES := paper validation sioux-falls cities metropolis proofs elastic classes known-optima published
# Tests start hundreds of processes, and each would otherwise compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: compare test test-bounds lint docs picture baseline $(SUITES:%=baseline-%)

compare: .venv/installed
	$(BIN)/python experiments/compare.py $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

# Kernels check no array bounds, so this compiles them once more with checks. They need a cache of their own.
test-bounds: .venv/installed-dev
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=build/bounds-checked $(BIN)/python -m pytest -n 2 tests/assignment tests/models/proofs/enumeration/covering $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --package ktoll
	$(BIN)/lint-imports --no-logo --no-cache

# Any warning fails the build, such as a link to a page or a heading that is not there.
docs: .venv/installed-docs
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . build/docs
	@echo "Open build/docs/index.html"

baseline: $(SUITES:%=baseline-%)

$(SUITES:%=baseline-%): baseline-%: .venv/installed
	$(BIN)/ktoll compare --suite $* --out results/local/$* $(ARGS)
	$(BIN)/ktoll best-known --add results/local/$*
	mkdir -p results/baseline/$*
	rm -f results/baseline/$*/*
	cd results/local/$* && cp report.md runs.csv $$(ls figures/profile.png figures/k-*.png figures/size-*.png figures/classes-*.png 2>/dev/null) ../../baseline/$*

# The README's. It draws the runs that `make baseline-sioux-falls` has left.
picture: .venv/installed
	$(BIN)/python -c 'from ktoll.experiments import plot_against_k; \
	methods = ["swap-search", "penalty", "local-search", "greedy"]; \
	plot_against_k("results/local/sioux-falls", methods=methods).figure.savefig("results/baseline/picture.png", dpi=200)'

.venv/installed: pyproject.toml hatch_build.py constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ktoll needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev .venv/installed-docs: .venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@
