"""The command line. Each command imports the library itself, so that help comes at once."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from bifur.cli import basins, catalogue, compare, derive, ensemble, run, serve, simulate, stored
from bifur.errors import BifurError
from bifur.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.run,
    stored.show,
    stored.plot,
    compare.compare,
    stored.export,
    derive.thresholds,
    simulate.simulate,
    basins.basins,
    ensemble.ensemble,
    catalogue.models,
    serve.serve,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bifur {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Write the equations, get the whole bifurcation diagram.

    Try: bifur run crowley-martin --vary lambda=0.01:6

    Exit status: 0 done; 1 a check failed or the result is incomplete; 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # Imports make most of our objects. Collecting among them takes a fifth of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in sys.stdout, sys.stderr:
        # A terminal that cannot show λ should not end the run.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        app(args=arguments, prog_name="bifur")
    except BifurError as error:
        from bifur.reports.table import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:  # before Typer has begun to watch for it
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
