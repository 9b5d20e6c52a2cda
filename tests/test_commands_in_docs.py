"""The commands in the README and the walk-throughs run as typed."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import gpusketch as gs
from gpusketch.cli import cli

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def follow(page):
    """Run a page's commands, and return what they print. Each must write what it says."""
    printed = []
    for line in re.findall(
        r"(?m)^(?:gpusketch (?:build|verify|plot) |python examples/).*",
        (ROOT / page).read_text("utf-8"),
    ):
        program, *words = shlex.split(line, comments=True)
        if program == "python":
            runpy.run_path(words[0], run_name="__main__")
            continue
        outcome = CliRunner().invoke(cli, words, catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        assert all(Path(name).stat().st_size for name in re.findall(r"-o (\S+)", line))
        printed.append(outcome.output)
    return printed


def test_the_readme():
    built, verified = follow("README.md")
    assert "Warning" not in built and re.search(r"Verdict +valid", verified)


def test_the_walkthroughs():
    geopandas = pytest.importorskip("geopandas")
    planned, verified, _, mapped, biology = follow("docs/walkthroughs.md")
    assert "Warning" not in planned + mapped and re.search(r"Verdict +valid", verified)
    shortest, cheapest = (
        geopandas.read_file(x, layer="edges") for x in ("network.gpkg", "cheapest.gpkg")
    )
    cobbled = [edges[edges["surface"] == "cobbles"].length.sum() for edges in (shortest, cheapest)]
    assert cobbled[1] < cobbled[0]
    assert "'LINC9' is not in the graph" in biology
    assert (
        sorted(gs.read_sketch("module.graphml").attrs["terminals"].values()) == [1] * 11 + [2] * 4
    )
    (code,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/walkthroughs.md").read_text())
    exec(code, names := {})
    assert names["result"].verify().ok
