# make install, make uninstall  under $(DESTDIR)$(PREFIX); the Python package too, for PYTHON
# make dist                     writes a source archive into $(BUILD)

PREFIX  ?= /usr/local
version := $(shell sed -n 's/^.define MORA_VERSION "\(.*\)"/\1/p' include/mora.h)
prefix  := $(if $(filter /%,$(PREFIX)),$(PREFIX),$(abspath $(patsubst ~/%,$(HOME)/%,$(PREFIX))))
root    := $(DESTDIR)$(prefix)

# Each entry is FOLDER:FILE.
in_folder = $(addprefix $(1):,$(2))
programs := $(call in_folder,bin,$(BUILD)/mora $(wildcard scripts/mora-submit)) \
            $(call in_folder,lib,$(BUILD)/libmora.so.0)
data     := $(call in_folder,lib,$(BUILD)/libmora.a) \
            $(call in_folder,lib/pkgconfig,$(BUILD)/mora.pc) \
            $(call in_folder,include,$(wildcard include/*.h)) \
            $(call in_folder,share/man/man1,docs/mora.1) \
            $(call in_folder,share/mora/templates,$(wildcard scripts/templates/*)) \
            $(foreach f,$(shell find runs examples -type f ! -name '*.pyc'),share/mora/$(dir $(f)):$(f)) \
            $(foreach f,$(wildcard README.md docs/*.md docs/*/*.md docs/*.png docs/*/*.png),\
                        share/doc/mora/$(dir $(f)):$(f))

# The Python package lies three folders below the library, to which it has a link. Without a Python,
# it is left out.
interpreter = $(if $(filter file,$(origin PYTHON)),$(shell scripts/find-python cffi numpy),$(PYTHON))
with_package = set -e; if site=$$($(interpreter) scripts/site-packages "$(prefix)" 2>/dev/null); \
                 then package="$(root)/$$site/mora"; $(1); fi
package_files := $(wildcard python/mora/*.py python/mora/*.h python/mora/py.typed)

# `each` runs a command with $$from and $$to set for each entry.
each = set -e; for entry in $(1); do from=$${entry$(hash)*:}; \
         to="$(root)/$${entry%%:*}/$${from$(hash)$(hash)*/}"; $(2); done

install: all $(BUILD)/mora.pc
	@$(call each,$(programs),install -D -m 755 $$from "$$to")
	@$(call each,$(data),install -D -m 644 $$from "$$to")
	@ln -sf libmora.so.0 "$(root)/lib/libmora.so"
	@ln -sfn ../../mora/examples "$(root)/share/doc/mora/examples" # the manual links to them
	@echo "Installed $(root)/bin/mora"
	@$(call with_package,install -D -m 644 -t "$$package" $(package_files); \
	  ln -sf ../../../libmora.so.0 "$$package"; echo "Installed $$package")

uninstall:
	@$(call each,$(programs) $(data),rm -f "$$to")
	@rm -f "$(root)/lib/libmora.so" "$(root)/share/doc/mora/examples"
	@$(call with_package,cd "$$package" 2>/dev/null || exit 0; \
	  rm -rf __pycache__ libmora.so.0 $(notdir $(package_files)); rmdir "$$package" || true)
	@for own in "$(root)/share/mora" "$(root)/share/doc/mora"; do \
	  [ ! -d "$$own" ] || find "$$own" -type d -empty -delete; done

# The flags of PETSc, SLEPc and MPI are written out, so that a program links the very ones that
# libmora was built with. PREFIX may differ each time, so the file is always made anew.
$(BUILD)/mora.pc: FORCE
	@mkdir -p $(@D) && rm -f $@
	@printf '%s\n' 'prefix=$(subst $(space),\$(space),$(prefix))' \
	  'libdir=$${prefix}/lib' 'includedir=$${prefix}/include' 'ccompiler=$(CC)' '' 'Name: mora' \
	  'Description: Differential equations with delay, integral terms and layers, on PETSc' \
	  'Version: $(version)' \
	  'Cflags: -I$${includedir} $(shell $(PKG_CONFIG) --cflags-only-I slepc petsc) $(shell $(CC) --showme:compile 2>/dev/null)' \
	  'Libs: -L$${libdir} -Wl,-rpath,$${libdir} -lmora $(rpaths) $(shell $(PKG_CONFIG) --libs slepc petsc) $(shell $(CC) --showme:link 2>/dev/null)' \
	  'Libs.private: $(libs)' > $@

dist:
	@mkdir -p $(BUILD)
	@tar -czf $(BUILD)/mora-$(version).tar.gz --sort=name --owner=0 --group=0 --numeric-owner \
	  --exclude=__pycache__ --exclude='.*_cache' --exclude='*.egg-info' --transform 's,^,mora-$(version)/,S' \
	  $(wildcard makefile setup.py *.md LICENSE .ci .clang-* .flake8 .gitignore docs examples include python runs scripts src tests)
	@echo $(BUILD)/mora-$(version).tar.gz

.PHONY: install uninstall dist FORCE
