# make fuzz [SECONDS=20]: libFuzzer on the readers of formulas, problems and tables, under ASan and
# UBSan. It needs clang. Inputs that were found, and any finding, are kept in build/fuzz/.

SECONDS   ?= 20
fuzzers   := formula problem table
fuzz_dir  := $(BUILD)/fuzz
# The end of an empty array is a null pointer plus 0, which clang's pointer check would report.
fuzz_cc   := clang -std=c11 -O1 -g -fsanitize=address,undefined -fno-sanitize=pointer-overflow \
             -fno-sanitize-recover=all
fuzz_base := $(patsubst %.c,$(fuzz_dir)/%.o,tests/fuzz/harness.c \
               $(filter src/base/% src/formula/% src/problem/% src/form/%,$(sources)))

$(fuzz_dir)/%.o: %.c tests/fuzz.mk
	@mkdir -p $(@D)
	@$(fuzz_cc) -fsanitize=fuzzer-no-link $(includes) $(shell $(PKG_CONFIG) --cflags mpi-c) \
	  -MMD -MP -c $< -o $@

$(fuzzers:%=$(fuzz_dir)/%): $(fuzz_dir)/%: $(fuzz_dir)/tests/fuzz/%.o $(fuzz_base)
	@$(fuzz_cc) -fsanitize=fuzzer $^ $(libs) $(shell $(PKG_CONFIG) --libs mpi-c) -o $@

fuzz: $(fuzzers:%=fuzz-%)

$(fuzzers:%=fuzz-%): fuzz-%: $(fuzz_dir)/%
	@mkdir -p $<-inputs
	@$(if $(filter problem,$*),cp runs/*.yaml $<-inputs; \
	  awk '/^```/ { on = /yaml/; n += on; next } on { print > ("$<-inputs/manual-" n) }' docs/*.md)
	@$(if $(filter table,$*),printf 'x;t;f\n0;0;1\n1;0;2\n0;1;3\n1;1;4\n' > $<-inputs/grid)
	cd $(fuzz_dir) && OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_btl=self OMPI_MCA_pml=ob1 \
	  OPENBLAS_NUM_THREADS=1 ./$* $*-inputs -dict=$(CURDIR)/tests/fuzz/words -max_len=2000 \
	  -timeout=20 -max_total_time=$(SECONDS) -verbosity=0 -print_funcs=0 -print_final_stats=1 \
	  > $*.log 2>&1 || { tail -n 80 $*.log; exit 1; }
	@grep number_of_executed_units $<.log

-include $(fuzz_base:.o=.d) $(fuzzers:%=$(fuzz_dir)/tests/fuzz/%.d)
.PHONY: fuzz $(fuzzers:%=fuzz-%)
