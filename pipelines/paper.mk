# The paper's computations, each as a study. Run it through `make` in the project's root.
BIN ?= target/release
OUT ?= out/paper
PYTHON ?= python3
DATA := data/perturbed-shock

TABLES := $(OUT)/table-1.csv $(OUT)/decay-time.csv $(OUT)/decay-space.csv $(OUT)/examples.csv $(OUT)/dual-methods.csv
RUNS := $(addprefix cells-,20 40 80 160 320) $(addprefix cfl-,0.4 0.2 0.1) $(addprefix fixed-steps-,20 40) \
	example-1 example-2 example-3-sixteenth example-3-same
METHODS := gradient reconstruction higher-order refined-2 refined-4
PROGRAMS := $(addprefix $(BIN)/,forward dual estimate adapt study)
SAME_TOLERANCE := adapt.time_tolerance_factor=1

.PHONY: all
all: $(OUT)/tables.txt $(TABLES)
	@cat $<

$(OUT)/tables.txt $(TABLES) &: $(RUNS:%=$(OUT)/%/result.json) $(METHODS:%=$(OUT)/dual-%.json) pipelines/paper.py $(DATA)/reference.json
	@$(PYTHON) pipelines/paper.py $(DATA)/reference.json $(OUT)

$(OUT)/cells-%/result.json: SET = adapt.levels=[$(*:cells-%=%)]
$(OUT)/cfl-%/result.json: SET = adapt.levels=[20] scheme.cfl=$(*:cfl-%=%)
$(OUT)/fixed-steps-%/result.json: SET = adapt.levels=[$(*:fixed-steps-%=%)] scheme.steps=4951
$(OUT)/example-1/result.json: SET = adapt.levels=[20,40] $(SAME_TOLERANCE) adapt.strategy=implicit
$(OUT)/example-2/result.json: SET = adapt.levels=[20,40] $(SAME_TOLERANCE)
$(OUT)/example-3-sixteenth/result.json: SET = adapt.levels=[20,320]
$(OUT)/example-3-same/result.json: SET = adapt.levels=[20,320] $(SAME_TOLERANCE)

# New programs may give new results, so the study starts afresh.
$(OUT)/%/result.json: $(DATA)/problem.toml $(DATA)/inflow.csv $(PROGRAMS) pipelines/paper.mk
	@echo "study $*"
	@rm -rf $(@D)
	@$(BIN)/study $< $(SET:%=--set '%') --quiet -o $(@D)

# Every method works on the same solution.
$(OUT)/dual-%.json: $(OUT)/cells-80/result.json pipelines/dual_method.py
	@echo "dual $*"
	@$(PYTHON) pipelines/dual_method.py $(BIN) $(OUT)/cells-80/level-0/forward.h5 $* > $@

.DELETE_ON_ERROR:
