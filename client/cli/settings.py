"""Commands that set things up: starter files, named sites and keys."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from siterack.client.cli.display import words
from siterack.client.cli.options import Json

app = typer.Typer()
site = typer.Typer(no_args_is_help=True, help="Names for daemons, to use with --site.")
key = typer.Typer(no_args_is_help=True, help="Your key for a daemon on another machine.")
app.add_typer(site, name="site")
app.add_typer(key, name="key")

_STARTERS = ("site.toml", "nsa.toml", "ssm.toml", "emission.toml", "svswr.toml", "free-space.toml")


@app.command(epilog="Example: siterack init my-site")
def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Write a commented configuration and job files. Files that exist are left as they are."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in _STARTERS:
        path = folder / name
        if not (kept := path.exists()):
            path.write_bytes(resources.files("siterack.client").joinpath("templates", name).read_bytes())
        typer.echo(words.printable(f"{'Kept' if kept else 'Wrote'} {path}"))


@site.command(epilog="Example: siterack site add chamber2 tcp://127.0.0.1:5580")
def add(
    name: str,
    address: str,
    key_file: Annotated[Path | None, typer.Option("--key", metavar="FILE", help="From `key new`.")] = None,
    server_key: Annotated[str | None, typer.Option(help="What `siterackd --admit` printed.")] = None,
) -> None:
    """Name a daemon, or change a name's address and keys."""
    from siterack.client import sites
    from siterack.client.api import Client

    Client(address, key_file=key_file, server_key=server_key)
    named = sites.NamedSite(
        address=address, key_file=str(key_file.resolve()) if key_file else None, server_key=server_key
    )
    sites.save(sites.load() | {name: named})


@site.command("list", epilog="Example: siterack site list")
def listing(as_json: Json = False) -> None:
    """The named sites."""
    from siterack.client import sites

    found = sites.load()
    words.report(
        found, as_json, words.grid(("Site", "Address", "Key"), ((n, s.address, s.key_file) for n, s in found.items()))
    )


@site.command(epilog="Example: siterack site remove chamber2")
def remove(name: str) -> None:
    """Forget a name. Its key file stays."""
    from siterack.client import sites

    sites.find(name)
    sites.save({other: named for other, named in sites.load().items() if other != name})


@key.command(epilog="Example: siterack key new operator.key")
def new(file: Path) -> None:
    """Make a secret key, and print the public key for `siterackd --admit`."""
    from siterack.client import keys

    typer.echo(keys.new_key(file))


@key.command(epilog="Example: siterack key show operator.key")
def show(file: Path) -> None:
    """Print a secret key's public key."""
    from siterack.client import keys

    typer.echo(keys.public_key(file))
