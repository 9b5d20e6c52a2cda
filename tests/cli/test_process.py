"""What only a real process shows: its imports and its signals."""

import os
import re
import signal
import subprocess
import sys

import pytest

from gpusketch.runtime.numba import IS_TRIED

COMMAND = [sys.executable, "-m", "gpusketch"]
BUILD = ["build", "square.csv", "-t", "sites.csv", "--stretch", "2", "-o", "sketch.csv"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def start(command, **environment):
    return subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, **environment},
        # A test run in the background hands its children an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["build", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    outcome = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)", outcome.stderr))
    assert "click" in loaded and "gpusketch" in outcome.stdout
    assert not loaded & {"numpy", "pandas", "scipy", "numba", "networkx", "rich", "matplotlib"}


@posix
@pytest.mark.skipif(not IS_TRIED, reason="plain Numba does not say when it starts to compile")
def test_ctrl_c_during_the_first_compile_ends_the_process(folder, tmp_path_factory):
    cache = str(tmp_path_factory.mktemp("cache"))
    with start([*COMMAND, *BUILD, "--backend", "cpu"], NUMBA_CACHE_DIR=cache) as process:
        assert "compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == ""
    assert process.returncode == -signal.SIGINT
    assert sorted(os.listdir(folder)) == ["sites.csv", "square.csv"]


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signal_during_a_write_keeps_the_old_file_and_leaves_no_draft(folder, number):
    (folder / "sketch.csv").write_text("old")
    script = (
        "import os, signal; from gpusketch.cli import main; "
        f"os.fsync = lambda _: signal.raise_signal({int(number)}); main()"
    )
    with start(
        [sys.executable, "-c", script, *BUILD, "--backend", "networkx", "--refine", "none"]
    ) as process:
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == -number
    assert sorted(os.listdir(folder)) == ["sites.csv", "sketch.csv", "square.csv"]
    assert (folder / "sketch.csv").read_text() == "old"
