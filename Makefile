# make area=uplb                    every plan of a recipe
# make area=NAME bbox=W,S,E,N       a new area
# Also: osm=FILE dem=FILE|none place=TEXT boundary=FILE only=PLAN data=DIR offline=1 refresh=1
#       batch=1 scheduler=ADDRESS set=KEY=VALUE

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Values reach the command through the environment, unexpanded, so that neither make nor the
# shell ever runs a part of one.
OPTIONS := bbox place boundary osm dem only data scheduler set
SWITCHES := offline refresh batch
given = $(if $(filter command line,$(origin $1)),$(value $1))
MAKEOVERRIDES :=
unexport area $(OPTIONS) $(SWITCHES)
$(foreach name,area $(OPTIONS),$(eval export OCPGEO_MAKE_$(name) := $$(call given,$(name))))
OCPGEO_MAKE_area := $(value area)
FLAGS := $(foreach name,$(OPTIONS),$(if $(call given,$(name)),--$(name)="$$OCPGEO_MAKE_$(name)"))
FLAGS += $(foreach name,$(SWITCHES),$(if $(filter-out 0 no false,$(call given,$(name))),--$(name)))

TYPED := $(foreach name,$(.VARIABLES),$(if $(filter command line,$(origin $(name))),$(name)))
UNKNOWN := $(filter-out area $(OPTIONS) $(SWITCHES) quick PYTHON VENV,$(TYPED))
ifneq ($(UNKNOWN),)
$(error '$(UNKNOWN)' is not an option. Choose from: area $(OPTIONS) $(SWITCHES))
endif

.PHONY: plan install test test-slow lint bench qgis-plugin clean

ifeq ($(value area),)
plan:
	@echo "Name an area: make area=uplb, or make area=NAME bbox=W,S,E,N" >&2; exit 2
else
plan: $(VENV)/.installed $(VENV)/.kernels $(if $(call given,scheduler),$(VENV)/.installed-dask)
	@$(BIN)/ocpgeo plan --save $(FLAGS) -- "$$OCPGEO_MAKE_area"
endif

install: $(VENV)/.installed

test: TESTS := not slow
test-slow: TESTS := slow
test test-slow: $(VENV)/.installed-dev $(VENV)/.kernels
	$(BIN)/python -m ocpgeo.pipeline.warm_up
	$(BIN)/python -m pytest -m "$(TESTS)" --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev $(VENV)/.kernels
	$(BIN)/python -m benchmarks $(if $(call given,quick),--quick)

qgis-plugin:
	$(PYTHON) tools/pack_qgis_plugin.py dist/ocpgeo-qgis.zip

# Downloads, results and recipes stay.
clean:
	rm -rf .venv .venv-* data/cache dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "ocpgeo needs Python 3.11 or newer. Name one: make PYTHON=python3.12 ..." >&2; exit 2; }
	@echo "Setting up $(VENV); this takes a minute or two, once" >&2
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --editable .
	@$(BIN)/python -m compileall -q ocpgeo
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	@$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

# numba does not notice when a kernel that another file calls has changed.
KERNELS := $(shell grep -rlE '^@(njit|kernel|inner|inline)' ocpgeo --include='*.py' 2>/dev/null)
$(VENV)/.kernels: $(KERNELS) | $(VENV)/.installed
	@rm -f $(addsuffix __pycache__/*.nb[ic],$(sort $(dir $(KERNELS))))
	@touch $@
