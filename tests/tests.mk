# make test            the unit tests in C (tests/unit), then those of the program (tests/test_*.py)
# make test-sanitized  the unit tests under ASan and UBSan
# make test-debug-petsc  a part of the tests, built with gcc 11 against Debian's debug PETSc
# make test-clang      the unit tests, built with clang
# make test-install    builds and installs from an archive and from a clone (tests/install)
# make lint            checks the format and runs the static analysers

# One more than the cores, since mpirun spends much of a short run waiting.
TEST_JOBS ?= $(shell expr $$(nproc) + 1)
TESTS     ?= $(wildcard tests/test_*.py)
units  := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
pytest  = $(PYTHON) -m pytest -q $(shell $(PYTHON) -c 'import xdist' 2>/dev/null && echo --numprocesses=$(TEST_JOBS))

$(BUILD)/tests/%: $(BUILD)/tests/unit/%.o $(BUILD)/libmora.a
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(libs) $(shell $(PKG_CONFIG) --libs cmocka) -o $@

test: test-unit test-on-ranks test-program

# Open MPI starts a lone process faster without its daemon and its search for networks.
test-unit: $(units)
	@set -e; export OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_btl=self OMPI_MCA_pml=ob1 \
	  OMPI_MCA_orte_create_session_dirs=0; \
	  for unit in $^; do $$unit; done

test-on-ranks: $(BUILD)/tests/on_ranks
	@OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1 \
	  OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 mpirun --oversubscribe --bind-to none -n 2 $<

test-program: all
	MORA=$(abspath $(BUILD)/mora) $(pytest) $(TESTS)

# MPI never frees what it starts with, so leaks are left to the tests with -malloc_dump.
test-sanitized:
	ASAN_OPTIONS=detect_leaks=0 $(MAKE) BUILD=$(BUILD)/sanitized test-unit \
	  CFLAGS='-Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all'

# These two builds are not optimised, so they are quick. OMPI_CC chooses the compiler behind mpicc.
# Debian has no debug SLEPc, and its usual one runs on the debug PETSc.
DEBUG_PETSC ?= $(firstword $(wildcard /usr/lib/petscdir/petsc*/*-real-debug))
debug_tests := $(patsubst %,tests/test_%.py,petsc equations fast_paths systems stability_schemes)

test-debug-petsc:
	$(if $(DEBUG_PETSC),,$(error Install libpetsc-real3.18-dbg, or set DEBUG_PETSC))
	OMPI_CC=gcc-11 $(MAKE) BUILD=$(BUILD)/debug-petsc PETSC_DIR=$(DEBUG_PETSC) PETSC_ARCH= \
	  CFLAGS='-O0 -Werror' TESTS='$(debug_tests)' test

test-clang:
	OMPI_CC=clang $(MAKE) BUILD=$(BUILD)/clang CFLAGS='-O0 -Werror' all test-unit

test-install:
	$(PYTHON) -m pytest -q tests/install

c_files      = $(shell find examples include src tests scripts -name '*.[ch]')
scripts_in   = $(shell grep -rlIE '^$(hash)!.*\b$(1)\b' .ci scripts tests)
python_files = $(sort setup.py $(shell find examples python scripts -name '*.py') $(filter scripts/%,$(call scripts_in,python3)))

lint: lint-format lint-scripts tidy

lint-format:
	clang-format --dry-run --Werror $(c_files)

lint-scripts:
	shellcheck $(call scripts_in,(ba)?sh)
	flake8 tests $(python_files)
	mypy --strict --scripts-are-modules $(python_files)

# make tidy FILES='...' runs clang-tidy on these files, by default on all. Every PetscCall doubles
# the analyser's paths, so most functions use up whatever budget of nodes it is given.
FILES ?= $(filter %.c,$(c_files))
tidy: $(FILES:%=tidy/%)
tidy/%: $(BUILD)/known-options.inc
	@said=$$(clang-tidy --quiet $* -- -std=c11 $(includes) \
	  $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags-only-I mpi-c)) \
	  -Xclang -analyzer-config -Xclang max-nodes=25000 2>&1) || { printf '%s\n' "$$said"; exit 1; }

-include $(wildcard $(BUILD)/tests/unit/*.d)
.SECONDARY:
.PHONY: test test-unit test-on-ranks test-program test-sanitized test-debug-petsc test-clang
.PHONY: test-install lint lint-format lint-scripts tidy
