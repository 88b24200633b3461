# The chain of stages across levels. It runs in a study's folder, beside problem.toml.
#
#   make                 repeat or continue the study
#   make ADAPT=program   swap a stage; likewise FORWARD, DUAL and ESTIMATE
#   make clean           remove the levels

FORWARD ?= forward
DUAL ?= dual
ESTIMATE ?= estimate
ADAPT ?= adapt
STUDY ?= study

# How many levels there are is known only at the end, so make is called once for each.
LEVEL := 0
HERE := level-$(LEVEL)
BEFORE = level-$(shell echo $$(($(LEVEL) - 1)))
AGAIN := --no-print-directory --silent -f $(firstword $(MAKEFILE_LIST))

# make has only one status for failure, so a stage's own is kept for `study`.
OR_KEEP_STATUS = || { echo $$? > .stamps/status; exit 1; }

.PHONY: all level clean
all: level

level: .stamps/checked
	@n=$(LEVEL); while $(MAKE) $(AGAIN) LEVEL=$$n level-$$n/.steered || exit; test -s level-$$n/next; do n=$$((n + 1)); done

# A stamp changes only with its part of the problem, so a new tolerance keeps the levels.
.stamps/checked: problem.toml $(wildcard *.csv)
	@mkdir -p .stamps
	@$(STUDY) problem.toml -o . --stamp $(OR_KEEP_STATUS)
	@touch $@

ifeq ($(LEVEL),0)
$(HERE)/forward.h5: .stamps/flow .stamps/cells
	@mkdir -p $(HERE)
	$(FORWARD) problem.toml --cells $(file <.stamps/cells) -o $@ $(OR_KEEP_STATUS)
else
$(HERE)/grid.h5: $(BEFORE)/estimate.h5 $(BEFORE)/next
	@mkdir -p $(HERE)
	$(ADAPT) $< $(file <$(BEFORE)/next) -o $@ $(OR_KEEP_STATUS)

$(HERE)/forward.h5: $(HERE)/grid.h5 .stamps/flow
	$(FORWARD) problem.toml --grid $< -o $@ $(OR_KEEP_STATUS)
endif

$(HERE)/dual.h5: $(HERE)/forward.h5 .stamps/dual
	$(DUAL) $< --problem problem.toml -o $@ $(OR_KEEP_STATUS)

$(HERE)/estimate.h5: $(HERE)/forward.h5 $(HERE)/dual.h5 .stamps/rule
	$(ESTIMATE) $(HERE)/forward.h5 $(HERE)/dual.h5 --problem problem.toml -o $@ $(OR_KEEP_STATUS)

# Writes the arguments of the next `adapt` to `next`, which is empty on the last level.
$(HERE)/.steered: $(HERE)/estimate.h5 .stamps/checked
	$(STUDY) problem.toml -o . --steer $(LEVEL) $(OR_KEEP_STATUS)
	@touch $@

clean:
	rm -rf level-[0-9]* .stamps result.json report.html report-plots

.DELETE_ON_ERROR:
