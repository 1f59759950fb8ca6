# make bench [ROWS='floor scipy'] [ONLY='delay wave'] [QUICK=1] [TUNE=mora|all] [BASELINE=PATH]
# prints the benchmarks as Markdown; scripts/bench/run.py lists the rows. TUNE searches again for
# the cheapest settings. FLOOR is the source of the solver written by hand, and BASELINE another
# build of the program, which the plain command is compared with.
FLOOR ?= ../shared/baselines/floor.c
native := -O3 -march=native

bench: all $(addprefix $(BUILD)/bench/,formula empty repeat.so) $(if $(wildcard $(FLOOR)),$(BUILD)/bench/floor)
	@OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(shell scripts/find-python scipy) scripts/bench/run.py \
	  --build $(BUILD) $(if $(QUICK),--quick) $(TUNE:%=--tune %) $(ONLY:%=--only %) $(ROWS)

$(BUILD)/bench/floor: $(FLOOR)
	@mkdir -p $(@D)
	@$(CC) $(native) $< -lm -o $@

$(BUILD)/bench/formula: $(addprefix $(BUILD)/scripts/bench/,formula.o compiled.o) $(BUILD)/libmora.a
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(libs) -o $@

# glibc offers its vector math under -ffast-math. The peer gets the widest vectors, as Mora does.
$(BUILD)/scripts/bench/compiled.o: scripts/bench/compiled.c scripts/bench/compiled.h
	@mkdir -p $(@D)
	@$(CC) $(native) -ffast-math $(if $(filter x86_64,$(shell uname -m)),-mprefer-vector-width=512) \
	  -c $< -o $@

$(BUILD)/bench/empty: $(BUILD)/scripts/bench/empty.o
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(libdirs:%=-Wl,-rpath,%) $(shell $(PKG_CONFIG) --libs petsc) -o $@

$(BUILD)/bench/repeat.so: $(BUILD)/scripts/bench/repeat.o $(BUILD)/libmora.so
	@mkdir -p $(@D)
	@$(CC) -shared $(CFLAGS) $(LDFLAGS) $^ -Wl,-rpath,$(abspath $(BUILD)) $(libs) -o $@

-include $(wildcard $(BUILD)/scripts/bench/*.d)
.PHONY: bench
