# make         reproduce the paper under out/paper
# make build   build the programs into target/release
# make test    run all tests: test-programs, then test-tools with outside tools
# make verify  check the error bar on every problem with an exact answer
# make trial SEED=n COUNT=n   check it on random problems with exact answers; DIMENSIONS=2 draws them in a plane
# make bench   time the programs beside PyClaw and AMRClaw, under out/bench; PARTS=plane does only one part
# make test-install   try both ways to install the committed project
CARGO ?= cargo
PYTHON ?= python3
TARGET := $(or $(CARGO_TARGET_DIR),target)

# HDF5=system or HDF5=bundled overrides the search.
HDF5 ?= $(shell { test -n "$$HDF5_DIR" || pkg-config --exists hdf5 || test -e /usr/include/hdf5/serial/hdf5.h; } \
	2>/dev/null && echo system || echo bundled)

ifeq ($(HDF5),bundled)
FEATURES := --features slackwater/bundled-hdf5
# The bundled HDF5 needs cmake 3.26, which is newer than Debian 12's.
ifeq ($(shell cmake --version 2>/dev/null | grep -E 'version (3\.(2[6-9]|[3-9][0-9])|[4-9])'),)
TOOLS := $(TARGET)/tools/cmake/data/bin/cmake
export CMAKE := $(if $(filter /%,$(TARGET)),,$(CURDIR)/)$(TOOLS)
endif
endif

.PHONY: paper build test test-programs test-tools test-install bench verify trial references lint clean
paper: build
	@$(MAKE) --no-print-directory -f pipelines/paper.mk BIN=$(TARGET)/release PYTHON=$(PYTHON)

build: $(TOOLS)
	$(CARGO) build --release --locked --workspace $(FEATURES)

test: test-programs
	@$(MAKE) --no-print-directory test-tools

test-programs: $(TOOLS)
	$(CARGO) test --release --locked --workspace $(FEATURES)

OUTSIDE := $(TARGET)/outside
test-tools: build $(OUTSIDE)/installed
	$(OUTSIDE)/bin/pytest --quiet -rs -p no:cacheprovider tests/tools

$(OUTSIDE)/installed: tests/tools/requirements.txt
	$(PYTHON) -m venv $(OUTSIDE)
	$(OUTSIDE)/bin/pip install --quiet --requirement $<
	touch $@

test-install: $(TOOLS)
	tests/install.sh $(FEATURES:slackwater/%=%)

verify: build
	$(PYTHON) pipelines/verify.py $(TARGET)/release/study

SEED ?= 1
COUNT ?= 100
DIMENSIONS ?= 1
trial: build
	PYTHONPATH=pipelines $(PYTHON) -m trial $(TARGET)/release/study --seed $(SEED) --count $(COUNT) --dimensions $(DIMENSIONS) $(if $(AT_FRONTS),--at-fronts)

PEER := $(TARGET)/peer
bench: build $(PEER)/installed $(PEER)/clawpack-5.14.0.tar.gz
	PYTHONPATH="$$PWD/pipelines" $(PEER)/bin/python pipelines/bench/measure.py $(TARGET)/release out/bench $(PARTS)

$(PEER)/installed:
	@command -v gfortran >/dev/null || { echo "PyClaw needs gfortran"; exit 1; }
	$(PYTHON) -m venv $(PEER)
	$(PEER)/bin/pip install --quiet meson-python ninja numpy matplotlib
	PATH="$$(cd $(PEER)/bin && pwd):$$PATH" $(PEER)/bin/pip install --quiet --no-build-isolation clawpack==5.14.0
	touch $@

# Only the source package has AMRClaw's Fortran.
$(PEER)/clawpack-5.14.0.tar.gz: | $(PEER)/installed
	PATH="$$(cd $(PEER)/bin && pwd):$$PATH" $(PEER)/bin/pip download --quiet --no-deps --no-build-isolation --no-binary clawpack --dest $(PEER) clawpack==5.14.0

# After a change to pipelines/exact: rewrite the exact goals in data/.
references:
	cd pipelines && $(PYTHON) -m exact

# cargo fmt does not find the files that the macro `laws!` names.
lint: $(TOOLS)
	$(CARGO) fmt --all --check
	rustfmt --check --edition 2024 crates/law/src/*.rs
	$(CARGO) clippy --locked --workspace --all-targets $(FEATURES) -- -D warnings

clean:
	rm -rf out

$(TARGET)/tools/cmake/data/bin/cmake:
	$(PYTHON) pipelines/fetch_cmake.py $(TARGET)/tools
