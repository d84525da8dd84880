PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo compiled test test-field test-oldest fuzz lint bench bench-peers bench-targets bench-uplift lock presets rosco

demo: $(READY)
	$(BIN)/bladetwin demo --out demo-out

test: compiled
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not long"

# Before the tests, as some of them wait for a daemon, and a slow machine compiles for minutes.
compiled: $(READY)
	$(BIN)/python -m compileall -q adapters bladetwin replay twin
	$(BIN)/python -m tests.warm_up

# The long runs: on the real farms in ../shared, and over simulated years. Many wait for a server, hence a third worker.
test-field: compiled rosco
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m long

# The real controller, for the bridge's tests. Its wheel has its source, but its own build lacks ZeroMQ.
rosco: .venv/rosco/build/libdiscon.so
.venv/rosco/build/libdiscon.so: | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --target .venv/rosco rosco==2.10.6
	pkg-config --print-errors --exists libzmq
	cmake --log-level=WARNING -S .venv/rosco/rosco/controller -B .venv/rosco/build -DCMAKE_BUILD_TYPE=Release
	cmake --build .venv/rosco/build >/dev/null

# The oldest releases that pyproject.toml allows. They use much that their own dependencies now deprecate.
test-oldest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-oldest --resolution lowest-direct --editable ".[all]"
	$(BIN)/uv pip install --quiet --python .venv-oldest --group dev
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/compiled .venv-oldest/bin/python -m tests.warm_up
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/compiled .venv-oldest/bin/pytest --numprocesses 2 -W ignore::DeprecationWarning

# Ten minutes on each parser. FUZZ="dates --seconds 60" narrows that.
fuzz: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python atheris
	$(BIN)/python -m tests.fuzz $(FUZZ)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m benchmarks.step
	$(BIN)/python -m benchmarks.commands

bench-peers: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-peers
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-peers rosco wisdem --editable .
	.venv-peers/bin/python -m benchmarks.beside_ccblade
	.venv-peers/bin/python -m benchmarks.beside_rosco

bench-targets: bench-peers
	$(BIN)/python -m benchmarks.targets
	$(BIN)/python -m benchmarks.beside_release

# wind-up needs an older pandas, and about an hour and a half. WIND_UP="--bootstrap-runs 40" shortens that.
bench-uplift: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-wind-up
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-wind-up res-wind-up==0.5.0
	.venv-wind-up/bin/python benchmarks/uplift/wind_up_peer.py .venv-wind-up/results.json $(WIND_UP)
	$(BIN)/python -m benchmarks.uplift .venv-wind-up/results.json

# TURBINES holds the published blade files; docs/models.md says where they come from.
TURBINES ?= ../shared/data/turbines
presets: $(READY)
	$(BIN)/python -m adapters.blades.presets nrel5mw $(TURBINES)/nrel5mw/NRELOffshrBsline5MW_Onshore_AeroDyn15.dat
	$(BIN)/python -m adapters.blades.presets iea15mw $(TURBINES)/iea15mw/IEA-15-240-RWT.yaml

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --all-extras --group dev \
		--custom-compile-command "make lock" --output-file requirements.lock pyproject.toml

# Unlike pip, uv compiles no bytecode unless asked. Where Python may not write any, each start then takes 3 s more.
$(READY): pyproject.toml requirements.lock | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --requirement requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
