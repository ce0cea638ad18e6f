"""The `siterack` command: its sub-commands, and the one place where errors become messages and exit statuses."""

import io
import os
import sys
from typing import Annotated

import typer

from siterack.client.cli import demo, doctor, remote, settings, table
from siterack.client.cli.calc import antennas, correlation, free_space, ground_plane, nsa, svswr
from siterack.client.cli.calc import site as ideal_site
from siterack.client.cli.display import words
from siterack.client.cli.operate import jobs, library, rack, results, run, watch
from siterack.client.errors import NoReply
from siterack.client.web import command as web
from siterack.protocol import VERSION

BAD_INPUT, RACK_FAULT = 2, 3
_RACK_ERRORS = ("latched", "unavailable", "busy", "leased", "forbidden", "storage", "internal")

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
calc = typer.Typer(no_args_is_help=True, help="Site physics and saved measurements; needs no daemon.")
for _module in (demo, rack, run, watch, web, jobs, results, library, settings, table, doctor):
    app.add_typer(_module.app)
for _module in (ideal_site, nsa, svswr, antennas, free_space, ground_plane, correlation):
    calc.add_typer(_module.app)
app.add_typer(calc, name="calc")


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"siterack {VERSION}")
        raise typer.Exit


@app.callback(
    epilog="Exit status: 0 done or passed, 1 failed or inconclusive, 2 bad input, 3 rack or connection fault."
)
def siterack(
    site: remote.Site = None,
    address: remote.Connect = None,
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Operate an EMC test site through its daemon, siterackd. To see it work: siterack demo"""
    remote.chosen.update(site=None if site == os.environ.get("SITERACK_SITE") else site, address=address)


def explain(error: Exception) -> tuple[int, str]:
    """The exit status and the message for whatever a command raised."""
    from siterack.protocol.errors import RpcError

    if isinstance(error, RpcError):
        return RACK_FAULT if error.error in _RACK_ERRORS else BAD_INPUT, f"{error.message.rstrip('.')}. {error.remedy}"
    if isinstance(error, NoReply | remote.RackDown):
        return RACK_FAULT, str(error)
    if isinstance(error, OSError):
        return BAD_INPUT, f"{error.filename or 'a file'}: {error.strerror or error}; check the path and its permissions"
    if isinstance(error, ValueError):
        return BAD_INPUT, str(error)
    if isinstance(error, ModuleNotFoundError) and not (error.name or "siterack").startswith("siterack"):
        fix = "run the command on another computer, or install siterack here with its reports"
        return BAD_INPUT, f"this needs the library {error.name}, which is not installed; {fix}"
    return RACK_FAULT, f"this is a defect in siterack: {error!r}"


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A legacy console has no Ω.
    try:
        app()
    except Exception as error:
        status, message = explain(error)
        typer.echo(words.printable(f"siterack: {message}"), err=True)
        sys.exit(status)
