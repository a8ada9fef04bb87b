PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-docs lint benchmark check-install

install: .venv/installed
	@$(BIN)/python -m adversary.warmup

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dask,dev]"
	touch $@

demo: install
	$(BIN)/adversary search ra -K 8 --seconds 3 --out out/demo.json
	$(BIN)/adversary verify out/demo.json

test: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not docs"

test-docs: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m docs

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: install
	$(BIN)/python -m benchmarks $(ONLY)

check-install: .venv/installed
	bash .ci/check-install
