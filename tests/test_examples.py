"""Whatever the README and examples/ show must run, from any folder and with no download."""

import os
import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted(ROOT.glob("examples/*.ipynb"))
SCRIPTS = sorted(ROOT.glob("examples/*.py"))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/start.md",
        "docs/networkx.md",
        "docs/pictures.md",
        "docs/prizes.md",
        "docs/variants.md",
    ],
)
def test_python_blocks_run_in_order(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = list(re.finditer(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    assert blocks
    names = {"__name__": "__main__"}
    for block in blocks:
        # Blank lines in front make a traceback give the page's own line numbers.
        code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(code, str(ROOT / page), "exec"), names)


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.name)
def test_script_runs_and_prints(path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebook_shows_its_table_and_one_picture(path, tmp_path, monkeypatch):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "clear the stored outputs"

    client = nbclient.NotebookClient(notebook, timeout=600)
    # The user's own "python3" kernel may belong to another environment.
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv[0] = sys.executable
    if os.name == "posix":
        client.km.transport = "ipc"  # no open port
    client.execute(cleanup_kc=True)

    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 1
    assert any("Share of the graph" in data.get("text/html", "") for data in shown)
