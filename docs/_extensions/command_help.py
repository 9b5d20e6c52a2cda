"""Sphinx directives that show the command's own help, so that the manual cannot differ from it.

sphinx-click would lose the headings under which the flags stand, and repeat shared flags for every
command.
"""

import inspect
from collections.abc import Iterable

import click
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from gpusketch.cli import cli

Flag = tuple[str, str]


def flags_of(command: click.Command) -> dict[Flag, str]:
    """Return the heading under which `--help` shows each flag and its text."""
    context = click.Context(command)
    return {
        record: getattr(option, "heading", "Options")
        for option in command.params
        if isinstance(option, click.Option) and (record := option.get_help_record(context))
    }


def flag_table(heading: str, flags: Iterable[Flag]) -> nodes.table:
    def row(*cells: nodes.Node) -> nodes.row:
        return nodes.row("", *(nodes.entry("", nodes.paragraph("", "", x)) for x in cells))

    head = nodes.thead("", row(nodes.Text(heading), nodes.Text("")))
    body = nodes.tbody("", *(row(nodes.literal("", x), nodes.Text(text)) for x, text in flags))
    columns = nodes.colspec(colwidth=38), nodes.colspec(colwidth=62)
    group = nodes.tgroup("", *columns, head, body, cols=2)
    return nodes.table("", group, classes=["colwidths-given", "flags"])


class CommandHelp(SphinxDirective):
    """A command's usage, description and flags. Those that `build` has too are only named."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        command = cli.commands[name]
        usage = " ".join(["gpusketch", name, *command.collect_usage_pieces(click.Context(command))])
        shown: list[nodes.Node] = [nodes.literal_block(usage, usage, language="text")]
        for text in inspect.cleandoc(command.help or "").split("\n\n"):
            if text.startswith("\b"):  # Click's mark for lines that stay as they are
                text = inspect.cleandoc(text[1:])
                shown.append(nodes.literal_block(text, text, language="sh"))
            else:
                shown.append(nodes.paragraph(text, text))

        flags = flags_of(command)
        of_build = {} if name == "build" else flags_of(cli.commands["build"])
        sections: dict[str, list[Flag]] = {}
        for flag, heading in flags.items():
            if flag not in of_build:
                sections.setdefault(heading, []).append(flag)
        shown += [flag_table(heading, rows) for heading, rows in sections.items()]
        if shared := [f"`{flag[0].split()[0].rstrip(',')}`" for flag in flags if flag in of_build]:
            shown += self.parse_text_to_nodes(f"As for [build](#build): {', '.join(shared)}.")
        return shown


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("command-help", CommandHelp)
    return {"parallel_read_safe": True}
