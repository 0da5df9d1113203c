"""The `ocpgeo` command. Commands import the heavy libraries when they run, so help is quick."""

import atexit
import errno
import gc
import io
import sys

import typer

from ocpgeo.cli.cover import cover
from ocpgeo.cli.doctor import doctor
from ocpgeo.cli.plan import audit, plan
from ocpgeo.cli.terminal import printable
from ocpgeo.cli.venue import venue
from ocpgeo.core.errors import InputError, OcpgeoError
from ocpgeo.core.runtime.memory import collecting_rarely
from ocpgeo.core.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ocpgeo {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Plan CCTV camera sites and orientations from OpenStreetMap and elevation."""


for command in (plan, audit, venue, cover, doctor):
    app.command()(command)


def main() -> None:
    """Run the command. Exit status: 0 done, 2 bad input, 1 anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="replace")
    atexit.register(gc.freeze)  # spares a last walk over every object at exit
    try:
        with collecting_rarely():
            app(prog_name="ocpgeo")
    except OcpgeoError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        remedy = (
            "Free some space"
            if error.errno in (errno.ENOSPC, errno.EFBIG)
            else "Check the file and its permissions"
        )
        _fail(f"{error}. {remedy}, then run again.", 1)
    except MemoryError:
        _fail("Out of memory. Plan a smaller area, or raise sample_m and site_spacing_m.", 1)


def _fail(message: str, status: int) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
