# The chain of stages across levels. It runs in a study's folder, beside problem.toml.
#
#   make                 repeat or continue the study
#   make ADAPT=program   swap a stage; likewise FORWARD, DUAL and ESTIMATE
#   make clean           remove the levels

SLACKWATER_PROBLEM := problem.toml

# The environment may have such names for other ends, so only a makefile or the command line swaps a stage here.
override is_set = $(filter-out undefined environment,$(origin $1))
override stage = $(if $(call is_set,$1),$($1),$(SLACKWATER_BIN)$2)

# A parent make hands its variables down, so STUDY counts only as the path of that program. If the programs have moved,
# the one on PATH serves.
override study = for study in $(if $(call is_set,STUDY),$(filter %/study,$(STUDY))) $(SLACKWATER_BIN)study; \
	do test -f "$$study" && exec "$$study" $1; done; exec study $1

# make has only one status for failure, so that of a swapped stage is kept for `study`. The others tell it themselves.
override keep_status = $(if $(call is_set,$1),|| { echo $$? > .stamps/status; exit 1; })

.PHONY: all level clean
.NOTPARALLEL:
.DELETE_ON_ERROR:

# How many levels there are is known only at the end. So `study` locks the folder, removes the files whose sources have
# other hashes now, and calls make for each level in turn. After each it writes the arguments of `adapt` to `next`.
all level:
	@$(call study,$(SLACKWATER_PROBLEM) -o . --chain $(firstword $(MAKEFILE_LIST)))

clean:
	@$(call study,-o . --clean)

LEVEL := 0
override HERE := level-$(LEVEL)

ifeq ($(LEVEL),0)
$(HERE)/forward.h5: | .stamps/cells
	@$(if $(wildcard $(HERE)),,mkdir -p $(HERE))
	$(call stage,FORWARD,forward) $(SLACKWATER_PROBLEM) --cells $(file <.stamps/cells) -o $@ $(call keep_status,FORWARD)
else
override BEFORE := level-$(or $(SLACKWATER_BEFORE),$(shell echo $$(($(LEVEL) - 1))))
# Another program need know only the first two flags.
override AIMS = $(wordlist 1,$(if $(call is_set,ADAPT),4,6),$(file <$(BEFORE)/next))

$(HERE)/grid.h5: $(BEFORE)/estimate.h5 | $(BEFORE)/next
	@$(if $(wildcard $(HERE)),,mkdir -p $(HERE))
	$(call stage,ADAPT,adapt) $< $(AIMS) -o $@ $(call keep_status,ADAPT)

$(HERE)/forward.h5: $(HERE)/grid.h5
	$(call stage,FORWARD,forward) $(SLACKWATER_PROBLEM) --grid $< -o $@ $(call keep_status,FORWARD)
endif

$(HERE)/dual.h5: $(HERE)/forward.h5
	$(call stage,DUAL,dual) $< --problem $(SLACKWATER_PROBLEM) -o $@ $(call keep_status,DUAL)

$(HERE)/estimate.h5: $(HERE)/forward.h5 $(HERE)/dual.h5
	$(call stage,ESTIMATE,estimate) $^ --problem $(SLACKWATER_PROBLEM) -o $@ $(call keep_status,ESTIMATE)
