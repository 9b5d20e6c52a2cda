import json
import shlex

import pytest
from click.testing import CliRunner

from gpusketch.cli import cli


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with a square whose long side is the cheap one, and three terminals."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "square.csv").write_text(
        "source,target,length,price,premium\na,b,1,5,6\nb,c,1,5,6\nc,d,1,5,6\na,d,9,1,3\n"
    )
    (tmp_path / "sites.csv").write_text("vertex,level\na,2\nd,2\nb,1\n")
    return tmp_path


@pytest.fixture
def run():
    """Run a command line, hold it to an exit status, and return its output (parsed, for --json)."""

    def run(line, status=0, parsed=True):
        outcome = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        if status == 2:
            assert outcome.stdout == ""
        return json.loads(outcome.stdout) if "--json" in line and status < 2 and parsed else outcome

    return run
