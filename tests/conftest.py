import os
import shutil
import sys
from importlib.util import cache_from_source
from pathlib import Path

import pytest
from hypothesis import settings
from support import REPO, Checkout, script

# The tests share one build folder, apart from the user's own. Its caches are keyed by content.
# Its name has a space, so every tool meets one.
os.environ["SQNL_BUILD"] = str(REPO / "sim_build" / "the tests")
os.environ.setdefault("SQNL_TOOLS", str(REPO / ".tools"))
os.environ.pop("SQNL_FROM_MAKE", None)
# The tests already fill every processor core, and the idle threads of each NumPy would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def copy_with_bytecode(source, target):
    """Or each copy of the project would compile itself again."""
    shutil.copy2(source, target)
    if source.endswith(".py") and (compiled := Path(cache_from_source(source))).exists():
        Path(cache_from_source(target)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(compiled, cache_from_source(target))


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project that a test may break. Its path has a space."""
    root = tmp_path / "my checkout"
    for name in ("rtl", "models", "tb", "compiler", "flow", "scripts", "examples"):
        shutil.copytree(REPO / name, root / name, False, shutil.ignore_patterns("__pycache__"), copy_with_bytecode)
    for name in ("Makefile", "pyproject.toml", "constraints.txt", "README.md", "sqnl.core"):
        shutil.copy(REPO / name, root)
    return Checkout(root)


@pytest.fixture
def ready(checkout):
    """A checkout whose .venv is this Python, in which another copy of sqnl is installed."""
    (checkout.root / "scripts/bootstrap.py").write_text("")
    script(checkout.root / ".venv/bin/python", f'exec "{sys.executable}" "$@"')
    return checkout
