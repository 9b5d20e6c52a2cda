"""`gpusketch warm`, in a process of its own, so that no other test has loaded a kernel."""

import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from click.testing import CliRunner
from numba.core.dispatcher import Dispatcher

import gpusketch as gs
from gpusketch.cli import cli
from gpusketch.generators import road_network


def signature_counts():
    """Count each kernel's compiled forms. Only those that Python calls release the GIL."""
    found = pkgutil.walk_packages(gs.__path__, "gpusketch.")
    modules = [import_module(x.name) for x in found if not x.name.endswith("__main__")]
    return {
        f"{module.__name__}.{name}": len(value.signatures)
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, Dispatcher) and value.targetoptions.get("nogil")
    }


def check_warm():
    assert CliRunner().invoke(cli, ["warm"], catch_exceptions=False).exit_code == 0
    counts = signature_counts()
    missed = [name for name, count in counts.items() if not count]
    assert len(counts) > 70 and not missed, f"add jobs to gpusketch/warming.py for {missed}"
    assert counts["gpusketch.verification.reduction._copy"] == 4, "one for each width"
    roads = road_network(8000, seed=1)
    for constraint in (gs.Spanner(1.2), gs.Spanner(2, additive=50), gs.SteinerTree()):
        result = gs.sketch(roads, gs.pick_terminals(roads, [150, 20]), constraint, backend="cpu")
        assert result.verify().ok and result.gap < 1
    assert signature_counts() == counts, "a job needed a kernel for other types"


def test_every_kernel_is_compiled_and_later_jobs_compile_nothing():
    command = [sys.executable, "-c", f"import {__name__} as test; test.check_warm()"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert done.returncode == 0, done.stderr
