PYTHON ?= python3
BIN := .venv/bin

.PHONY: run setup compiled deep test test-fast lint docs screenshots chromium

run: .venv/runs
	$(BIN)/pcg demo

setup: .venv/installed

# The app alone, without the tools for development. Python compiles only the modules that it comes to use.
.venv/runs: requirements.txt pyproject.toml
	@$(PYTHON) deploy/check_platform.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -c requirements.txt -e .
	touch $@

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) deploy/check_platform.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt -e '.[dev]'
	touch .venv/runs $@

# The app compiles its loops in the background. The tests' processes would each do it for themselves.
compiled: setup
	$(BIN)/python -m pcgcore.evaluation.every_loop

# PyTorch, for the convolutional network and for training the murmur detector. The app runs without it.
deep: .venv/deep-installed

.venv/deep-installed: .venv/installed
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt -e '.[deep]'
	touch $@

# The tests start many processes, which should neither compile the same modules again nor fight over the cores with
# threads.
PYTEST := PYTHONUTF8=1 PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	$(BIN)/python -m pytest --dist loadfile

# Measuring coverage makes a test half as slow again, so only the quick tests are measured. Of the others, three files
# run at once, since a browser test spends part of its time waiting. tests/conftest.py gives their order.
test: deep chromium compiled
	$(PYTEST) -n auto -q -m "not slow" --cov
	$(PYTEST) -n 3 --no-loadscope-reorder -m slow

test-fast: compiled
	$(PYTEST) -n auto -q -m "not slow" --ignore tests/browser

# Deno lints and type-checks the JavaScript, all but the older files that deno.json lists. It comes from pip.
DENO := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(DENO) lint
	$(DENO) check .

# The manual, as a site in build/site. A broken link or anchor fails it.
docs: setup
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

screenshots: setup chromium
	$(BIN)/python -m docs.tools.screenshots

# Debian's package where it can be installed without asking, and otherwise Playwright's own build.
chromium: setup
	@[ -n "$$PCG_CHROMIUM" ] || command -v chromium-headless-shell >/dev/null \
	|| command -v chromium >/dev/null || command -v chromium-browser >/dev/null \
	|| { [ "$$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release \
	     && apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium-headless-shell >/dev/null; } \
	|| $(BIN)/playwright install --with-deps chromium
