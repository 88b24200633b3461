# The paper's computations, each as a study. Run it through `make` in the project's root.
BIN ?= target/release
OUT ?= out/paper
PYTHON ?= python3
DATA := data/perturbed-shock

TABLES := $(OUT)/table-1.csv $(OUT)/decay-time.csv $(OUT)/decay-space.csv $(OUT)/examples.csv $(OUT)/dual-methods.csv
RUNS := $(addprefix cells-,20 40 80 160 320) $(addprefix cfl-,0.4 0.2 0.1) $(addprefix fixed-steps-,20 40) \
	example-1 example-2 example-3-sixteenth example-3-same
METHODS := gradient reconstruction higher-order refined-2 refined-4
PROGRAMS := $(addprefix $(BIN)/,forward dual estimate adapt study report)
SAME_TOLERANCE := adapt.time_tolerance_factor=1
# NUMBER-RUN: each has a plot of the CFL number and one of the density of the time error.
PANELS := 3-cells-20 3-example-1 4-example-2 5-cells-320 5-example-3-sixteenth 5-example-3-same
FIGURES := 1-inflow 2-decay-time 2-decay-space $(PANELS:%=%-cfl) $(PANELS:%=%-density)

.PHONY: all
all: $(OUT)/tables.txt $(TABLES) $(FIGURES:%=$(OUT)/figures/%.svg)
	@cat $<
	@echo "The figures are in $(OUT)/figures."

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

# The figures come from the studies' reports.
define figure
$(OUT)/figures/$1.svg: $(OUT)/$2/result.json
	@mkdir -p $$(@D) && cp $$(<D)/report-plots/$3.svg $$@
endef
run = $(patsubst 3-%,%,$(patsubst 4-%,%,$(patsubst 5-%,%,$1)))
$(eval $(call figure,1-inflow,cells-20,inflow))
$(foreach panel,$(PANELS),$(foreach plot,cfl density,$(eval $(call figure,$(panel)-$(plot),$(call run,$(panel)),$(plot)))))

$(OUT)/figures/2-decay-time.svg: $(patsubst %,$(OUT)/%/result.json,cells-20 cfl-0.4 cfl-0.2 cfl-0.1)
$(OUT)/figures/2-decay-space.svg: $(patsubst %,$(OUT)/%/result.json,fixed-steps-20 fixed-steps-40 cells-80)
$(OUT)/figures/2-decay-time.svg $(OUT)/figures/2-decay-space.svg:
	@rm -rf $@.runs && mkdir -p $@.runs && ln -s $(^:$(OUT)/%/result.json=../../%) $@.runs
	@$(BIN)/report $@.runs --quiet && mv $@.runs/report-plots/errors.svg $@ && rm -r $@.runs

.DELETE_ON_ERROR:
