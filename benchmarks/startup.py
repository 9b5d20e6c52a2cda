"""The fixed costs of the command: --help, a small job, and the first compile."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gpusketch as gs
from benchmarks.harness import Table, timed
from gpusketch.generators import road_network

JOBS = {"spanner": ["--stretch", "1.5"], "Steiner tree": ["--steiner"]}


def python(folder: str, *arguments: str, **environment: str) -> str:
    # Bytecode is kept as after `pip install`, however this environment was set up.
    command = [sys.executable, "-X", f"pycache_prefix={folder}/bytecode", *arguments]
    settings = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **environment}
    done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def run(quick: bool) -> None:
    """Time whole processes. `quick` leaves out the compile."""
    repeats = 3 if quick else 7
    with tempfile.TemporaryDirectory() as folder:
        roads = road_network(2000)
        edges = pd.DataFrame({"source": roads.source, "target": roads.target, **roads.edge_data})
        edges.to_csv(Path(folder, "roads.csv"), index=False)
        terminals = pd.Series(gs.pick_terminals(roads, [40, 10, 4]), name="level")
        terminals.rename_axis("vertex").to_csv(Path(folder, "sites.csv"))
        command = partial(python, folder, "-m", "gpusketch")

        table = Table(
            f"Start-up, 2,000 vertices and 40 terminals (least of {repeats}; compiles, the median)",
            "Process", "Seconds", "Peer", "Peer's seconds", "Ratio",
        )  # fmt: skip

        def compare(name: str, seconds: float, peer: str) -> None:
            _, theirs = timed(partial(python, folder, "-c", peer), repeats)
            table.row(name, seconds, f"`{peer}`", theirs, seconds / theirs)

        compare("--help", timed(partial(command, "--help"), repeats)[1], "import click")
        imports = "import numba, pandas, scipy.sparse.csgraph"
        for name, constraint in JOBS.items():
            job = ["-t", "sites.csv", *constraint]
            build = partial(command, "build", "roads.csv", *job, "-o", "sketch.csv", "--json")
            cost = json.loads(build())["cost"]
            compare(name, timed(build, repeats)[1], imports)
            command("verify", "roads.csv", "sketch.csv", *job)
            if quick:
                continue
            rounds = []
            for number in range(repeats):  # the peer runs before and after, as the machine drifts
                cache = str(Path(folder, f"{name} {number}"))
                before = timed(partial(python, folder, "-c", imports))[1]
                answer, seconds = timed(partial(build, NUMBA_CACHE_DIR=cache))
                theirs = (before + timed(partial(python, folder, "-c", imports))[1]) / 2
                if json.loads(answer)["cost"] != cost:
                    sys.exit("the first run and the later ones gave different sketches")
                rounds.append((seconds, theirs, seconds / theirs))
            seconds, theirs, ratio = np.median(rounds, axis=0)
            table.row(f"{name}, with an empty cache", seconds, f"`{imports}`", theirs, ratio)
