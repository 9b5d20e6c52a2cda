"""The commands in the README and in "Getting started" run as typed."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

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
    for line in re.findall(r"(?m)^gpusketch (?:build|verify) .*", (ROOT / page).read_text("utf-8")):
        words = shlex.split(line, comments=True)[1:]
        outcome = CliRunner().invoke(cli, words, catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        assert all(Path(name).stat().st_size for name in re.findall(r"-o (\S+)", line))
        printed.append(outcome.output)
    return printed


@pytest.mark.parametrize("page", ["README.md", "docs/start.md"])
def test_the_first_command_keeps_a_small_share_and_is_valid(page):
    built, verified = follow(page)
    assert "Warning" not in built and re.search(r"Verdict +valid", verified)
    assert max(map(float, re.findall(r"(?m)([\d.]+)%\s*$", built))) < 30
