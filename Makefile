PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lab lint notebooks

demo: $(VENV)/with-nothing
	@$(BIN)/qsym derive M/G/1 L

test: $(VENV)/with-test demo
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 8 --dist loadscope --nbval \
		tests qsym README.md docs solutions course

lab: $(VENV)/with-lab
	$(BIN)/jupyter lab --ServerApp.root_dir=. --LabApp.default_url=/lab/tree/course

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/with-lab
	$(BIN)/qsym build solutions -o exercises --save-outputs
	$(BIN)/jupyter nbconvert --execute --inplace \
		--ExecutePreprocessor.record_timing=False course/*.ipynb

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-nothing: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@ $(VENV)/with-nothing
