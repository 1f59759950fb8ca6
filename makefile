# make          builds build/mora and libmora
# make test     runs the tests; tests/tests.mk has the other checks
# make install  installs under PREFIX; see scripts/install.mk
# PETSC_DIR, PETSC_ARCH and SLEPC_DIR select a PETSc and SLEPc other than the system's.

BUILD  ?= build
CFLAGS ?= -O3 -g1
PYTHON ?= $(shell scripts/find-python pytest)

roots      := $(if $(PETSC_DIR),$(PETSC_DIR)/$(PETSC_ARCH) $(PETSC_DIR)) \
              $(if $(SLEPC_DIR),$(SLEPC_DIR)/$(PETSC_ARCH) $(SLEPC_DIR))
empty      :=
space      := $(empty) $(empty)
hash       := \#
PKG_CONFIG := PKG_CONFIG_PATH='$(subst $(space),,$(roots:%=%/lib/pkgconfig:))$(PKG_CONFIG_PATH)' pkg-config
packages   := slepc petsc yaml-0.1 jansson fftw3

ifeq ($(origin CC),default)
CC := $(or $(shell $(PKG_CONFIG) --variable=ccompiler petsc),mpicc)
endif
libdirs  := $(foreach p,petsc slepc,$(shell $(PKG_CONFIG) --variable=libdir $(p)))
includes := -D_GNU_SOURCE -Iinclude -Isrc -I$(BUILD) \
            $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags-only-I $(packages)))
# The floating-point flags let loops vectorise, and keep NaN and rounding as IEEE has them.
compile  := $(CC) -std=c11 -Wall -Wextra -fPIC -fvisibility=hidden -fno-math-errno \
            -fno-trapping-math -ffp-contract=fast $(includes) $(CPPFLAGS) $(CFLAGS) -MP
lapack   := $(shell sed -n 's/^BLASLAPACK_LIB *= *//p' $(firstword $(libdirs))/petsc/conf/petscvariables)
rpaths   := $(libdirs:%=-Wl,-rpath,%)
libs     := $(rpaths) $(shell $(PKG_CONFIG) --libs $(packages)) $(lapack) -ldl -lm

sources := $(wildcard src/*/*.c src/*/*/*.c)
program := $(patsubst %.c,$(BUILD)/%.o,$(filter src/cli/%,$(sources)))
library := $(patsubst %.c,$(BUILD)/%.o,$(filter-out src/cli/%,$(sources)))

all: $(BUILD)/mora $(BUILD)/libmora.a $(BUILD)/libmora.so

# The loader seeks each symbol library by library, and OpenBLAS asks for thousands of its own. If
# PETSc loads it anyway, it is named first, which shortens every start.
openblas = $(shell ldd $(firstword $(libdirs))/libpetsc*.so 2>/dev/null | grep -om1 '/[^ ]*/libopenblas[^ ]*')
$(BUILD)/mora: $(program) $(BUILD)/libmora.a
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(openblas:%=-Wl,--push-state,--no-as-needed % -Wl,--pop-state) $(libs) -o $@

$(BUILD)/libmora.a: $(library)
	rm -f $@ && $(AR) rcs $@ $^

# Only the functions of include/ are exported: gcc would not hide those that it clones by processor.
$(BUILD)/libmora.so: $(library) $(wildcard include/*.h)
	{ echo '{ global:'; grep -ho 'Mora[A-Za-z0-9]*[[(]' include/*.h | tr '[(' ';;'; \
	  echo 'local: *; };'; } > $@.map
	$(CC) -shared -Wl,-soname,libmora.so.0,--version-script,$@.map $(CFLAGS) $(LDFLAGS) \
	  $(library) $(libs) -o $@.0
	ln -sf libmora.so.0 $@

# A PETSc that is missing or will not do is named once, before anything is compiled.
suitable-petsc:
	@$(PKG_CONFIG) --print-errors --exists $(packages) || \
	  { echo 'Run scripts/quickstart, or set PETSC_DIR and SLEPC_DIR.' >&2; exit 1; }
	@$(CC) $(includes) $(CPPFLAGS) -include base/compat.h -E -x c /dev/null >/dev/null

# PETSc's headers take longer to read than most files take to compile, so they are precompiled.
$(BUILD)/headers.h.gch: | suitable-petsc
	@mkdir -p $(@D)
	@printf '$(hash)include <%s.h>\n' petscdmda petscts slepceps > $(basename $@)
	@$(compile) -MD -c -x c-header $(basename $@) -o $@

$(BUILD)/%.o: %.c $(BUILD)/headers.h.gch
	@mkdir -p $(@D)
	@echo CC $<
	@$(compile) -MMD -include $(BUILD)/headers.h -c $< -o $@

# Every option that Mora, PETSc and SLEPc know, so that a misspelled one is caught at once.
$(BUILD)/src/command/spelling.o: $(BUILD)/known-options.inc
$(BUILD)/known-options.inc: scripts/list-options $(sources)
	@mkdir -p $(@D)
	@scripts/list-options src $(libdirs) > $@.new && mv $@.new $@

# make has-NAME succeeds if pkg-config finds that library.
has-%:
	@$(PKG_CONFIG) --exists $*

clean:
	rm -rf $(BUILD)

include $(wildcard tests/*.mk scripts/*.mk)
-include $(BUILD)/headers.h.d $(program:.o=.d) $(library:.o=.d)
.PHONY: all clean suitable-petsc
