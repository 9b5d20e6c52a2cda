"""The `gpusketch` command. Heavy libraries load inside the commands, so that --help is instant."""

import gc
import warnings
from typing import Any

import click

from gpusketch import __version__
from gpusketch.cli.build import build
from gpusketch.cli.demo import demo
from gpusketch.cli.doctor import doctor
from gpusketch.cli.interrupts import stop_at_once
from gpusketch.cli.messages import Refusal, show_warning
from gpusketch.cli.plot import plot
from gpusketch.cli.tradeoff import tradeoff
from gpusketch.cli.verify import verify
from gpusketch.cli.warm import warm
from gpusketch.runtime.errors import SketchError, SketchWarning


class _Commands(click.Group):
    """Turns the library's errors and warnings into plain lines on standard error."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SketchWarning)
            warnings.showwarning = show_warning
            try:
                return super().invoke(ctx)
            except SketchError as error:
                raise Refusal(str(error)) from error
            except MemoryError as error:
                raise Refusal("out of memory; try fewer terminals or a smaller graph") from error
            except BrokenPipeError:
                raise  # Click ends quietly
            except OSError as error:
                raise Refusal(str(error)) from error

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "gpusketch",
    cls=_Commands,
    commands=[build, verify, plot, tradeoff, demo, doctor, warm],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 the sketch is not valid, 2 bad input or usage.",
)
@click.version_option(__version__, prog_name="gpusketch", message="%(prog)s %(version)s")
def cli() -> None:
    """Shrink a large network to a nested stack of light subgraphs.

    \b
      gpusketch demo
      gpusketch build roads.graphml --pick 200,50,10 --stretch 1.5 -o map.html
    """


def main() -> None:
    """Run the command as a process of its own."""
    stop_at_once()
    # Imports make half a million objects that all stay alive. Searching them for garbage, while
    # they load and again at exit, would be a large part of a small job's time.
    gc.set_threshold(1_000_000)
    try:
        cli(prog_name="gpusketch")
    finally:
        gc.freeze()
