# Every target makes its own environment in .venv and builds what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export PYTHONPATH := $(CURDIR)
# Packages are installed uncompiled, so without a bytecode cache every import would compile them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test verify bench lint build clean

demo: $(VENV)/has-plot build
	$(BIN)/python -m fastmcmc mixture fastmcmc/datasets/galaxy.csv -k 6 --draws 10000 --seed 1 --plot demo.png
	@$(BIN)/python -c "import fastmcmc; print('Wrote demo.png. SIMD level:', fastmcmc.cpu_info()['simd'])"

test: $(VENV)/has-test build
	$(BIN)/python -m pytest -q -n auto --dist worksteal

verify: $(VENV)/has-test build
	$(BIN)/python -m pytest -q -n auto -m verify

bench: $(VENV)/has-bench build
	bench/run

lint: $(VENV)/has-lint
	.ci/lint

build: $(VENV)/has-core
	$(BIN)/python setup.py -q build_ext --inplace

$(VENV)/has-core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python .ci/requirements.py | $(BIN)/python -m pip install -q --no-compile -r /dev/stdin
	touch $@

$(VENV)/has-%: $(VENV)/has-core
	$(BIN)/python .ci/requirements.py $* | $(BIN)/python -m pip install -q --no-compile -r /dev/stdin
	touch $@

clean:
	rm -rf build dist *.egg-info fastmcmc/*.so fastmcmc/_core/*.so demo.png
