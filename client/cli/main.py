"""The `siterack` command: its sub-commands, and the one place where errors become messages and exit statuses."""

import importlib
import importlib.util
import sys

import typer

from siterack.client.errors import InputError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
calc = typer.Typer(no_args_is_help=True, help="Site physics and file evaluation; needs no daemon.")
app.add_typer(calc, name="calc")

for _parent, _name in (
    (calc, "calc_site"),
    (calc, "calc_nsa"),
    (calc, "calc_dipoles"),
    (calc, "calc_ground_plane"),
    (calc, "calc_correlation"),
    (app, "table"),
):
    if importlib.util.find_spec(f"siterack.client.cli.{_name}"):
        _parent.add_typer(importlib.import_module(f"siterack.client.cli.{_name}").app)


def main() -> None:
    try:
        app()
    except (InputError, ValueError) as error:
        print(f"siterack: {error}", file=sys.stderr)
        sys.exit(2)
