PYTHON ?= python3 python3.13 python3.12 python3.11
BIN := .venv/bin
UV_VERSION := 0.13.15
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: setup run test lint bench docs site lock

setup: .venv/ready

$(BIN)/uv:
	@test -x $(BIN)/pip || \
		{ python=$$(sh envs/find-python.sh $(PYTHON)) && "$$python" -m venv .venv; }
	$(BIN)/python -m pip install --quiet uv==$(UV_VERSION)

# What a sweep needs, without bytecode: most of its modules are never imported.
.venv/runnable: requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint requirements.lock --editable .
	touch $@

# The first time it reinstalls, since uv compiles only what it installs itself.
.venv/ready: requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock \
		$(if $(wildcard $@),,--reinstall)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	$(BIN)/python -m compileall -q biofilm_core
	touch $@ .venv/runnable

# Containers often set that variable, and each stage would then compile the libraries again.
run: export PYTHONDONTWRITEBYTECODE :=
run: .venv/runnable
	$(BIN)/biofilm sweep config/default.yaml --executor local

test: setup
	$(BIN)/python -m tests.precompile
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow" $(PYTEST_ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: setup
	$(BIN)/python -m benchmarks $(BENCH)

docs: setup
	$(BIN)/python -m docs.generate

site: setup
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r envs/site.lock
	$(BIN)/python -m docs.site

lock: setup
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra mpich --extra instruments --extra microscopes --group dev pyproject.toml --output-file requirements.lock
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group site --constraint requirements.lock --output-file envs/site.lock
