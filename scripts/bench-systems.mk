# make bench-systems [LARGEST=256] prints how the cost of a system grows with its unknowns.
bench-systems: all
	@OPENBLAS_NUM_THREADS=1 $(shell scripts/find-python numpy) scripts/bench/systems.py $(BUILD) $(LARGEST)
.PHONY: bench-systems
