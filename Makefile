PYTHON ?= python3
SEED ?= 1
BIN := .venv/bin

.PHONY: demo test fuzz faults check bench bundle try-bundle constraints migration openapi release translations

demo: .venv/installed
	$(BIN)/vardar demo $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadgroup $(ARGS)

fuzz: .venv/installed-dev
	VARDAR_ALL_TESTS=1 VARDAR_LONG_RUN=1 VARDAR_SEED=$(SEED) $(BIN)/pytest -n auto tests/bad_input $(ARGS)

faults: .venv/installed-dev
	VARDAR_ALL_TESTS=1 VARDAR_LONG_RUN=1 VARDAR_SEED=$(SEED) $(BIN)/pytest -s tests/faults $(ARGS)

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

bundle: .venv/installed
	$(BIN)/python -m infra.bundle $(ARGS)

try-bundle: .venv/installed-dev
	$(BIN)/cfn-lint infra/template.yaml --regions eu-central-1 --include-checks I
	$(BIN)/python -m infra.bundle --any-python
	$(BIN)/pytest -q tests/functions/bundle_trial.py

migration: .venv/installed-dev
	$(BIN)/python -m app.migrations "$(NAME)"
	$(BIN)/ruff format app/migrations

openapi: .venv/installed-dev
	$(BIN)/python -m tests.test_compatibility

release: openapi
	$(BIN)/python -m tests.releases

translations: .venv/installed-dev
	@$(BIN)/python -m app.translations $(ARGS)

# Needs uv. Versions that are pinned already stay as they are.
constraints:
	uv pip compile --quiet --universal --extra dev --python-version 3.11 --no-header --no-annotate \
		--output-file constraints.txt pyproject.toml

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q app
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
