"""The reference is made from the docstrings and the help, so those must be complete."""

import inspect
import re
from pathlib import Path

import click
import pytest

import gpusketch as gs
from gpusketch.cli import cli

DOCS = Path(__file__).resolve().parents[1] / "docs"
FUNCTIONS = {x: getattr(gs, x) for x in gs.__all__ if inspect.isfunction(getattr(gs, x))}
MEMBERS = {f"Sketch.{x}": member for x, member in vars(gs.Sketch).items() if x[0] != "_"}


def test_the_reference_has_every_public_name_and_command():
    names = re.findall(r"(?m)^\.\. auto\w+:: (\w+)", (DOCS / "api.md").read_text("utf-8"))
    assert set(gs.__all__) <= set(names)
    commands = re.findall(r"\{command-help\} (\w+)", (DOCS / "cli.md").read_text("utf-8"))
    assert commands == list(cli.commands)


@pytest.mark.parametrize("name", FUNCTIONS | MEMBERS)
def test_docstring_has_an_example(name):
    assert ">>> " in (FUNCTIONS | MEMBERS)[name].__doc__


@pytest.mark.parametrize("name", ["sketch", "verify", "read_graph", "read_terminals"])
def test_docstring_has_an_entry_for_every_option(name):
    entries = re.findall(r"(?m)^([\w, ]+)\n    \S", inspect.getdoc(FUNCTIONS[name]))
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    options = {x.name for x in parameters if x.kind is x.KEYWORD_ONLY}
    assert options <= set(", ".join(entries).split(", "))


def test_docstring_names_every_attribute_of_a_sketch():
    result = gs.sketch([(0, 1)], None, gs.SteinerTree(), backend="networkx", refine="none")
    assert {x for x in vars(result) if x[0] != "_"} <= set(re.findall(r"\w+", gs.Sketch.__doc__))


def test_every_flag_that_is_shown_has_help():
    for command in cli.commands.values():
        for option in command.params:
            assert not isinstance(option, click.Option) or option.hidden or option.help, option.name
