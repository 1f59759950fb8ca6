# make test-drawn [SEEDS=1-200] [LIMIT=120]: solves the random problems of these seeds, each within
# LIMIT seconds, and compares with their closed forms. Those not solved are kept in build/drawn/.
# Seeds from 100001 mix the terms of space with each other and with those of the past.

SEEDS ?= 1-200

test-drawn: all
	@PYTHONPATH=tests $(PYTHON) -m drawn.trials $(BUILD)/mora $(SEEDS) $(BUILD)/drawn \
	  $(LIMIT:%=--seconds %)

.PHONY: test-drawn
