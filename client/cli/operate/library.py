"""Commands for the daemon's library of tables."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from siterack.client.cli import options, remote
from siterack.client.cli.calc import shapes
from siterack.client.cli.display import words
from siterack.client.cli.options import Json
from siterack.client.cli.remote import Connect, Site
from siterack.client.errors import InputError
from siterack.protocol import typed

if TYPE_CHECKING:
    from siterack.client.files import Understood
    from siterack.protocol.tables import StoredTable, TableInfo, TableKind

app = typer.Typer()
library = typer.Typer(no_args_is_help=True, help="The daemon's antenna factors, losses, gains and limits.")
app.add_typer(library, name="library")

_KINDS = "antenna, maker, cable, preamp, coupling, reference or limit"
Day = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD")]


@library.command(epilog="Example: siterack library add bicon.csv --kind antenna --name bicon --due-on 2027-12-31")
def add(
    file: Annotated[Path, typer.Argument(help="A table in any form that `table show` reads.")],
    kind: Annotated[str | None, typer.Option(help=f"{_KINDS}.")] = None,
    name: Annotated[str | None, typer.Option(help="By default the file's.")] = None,
    freq_unit: options.FreqUnit = None,
    column: options.Column = None,
    value_unit: options.ValueUnit = None,
    length: Annotated[float | None, options.amount("m", "Of a cable whose loss is given per length, m.")] = None,
    sign: Annotated[str | None, typer.Option(metavar="loss|s21", help="Where the file does not say.")] = None,
    serial: str | None = None,
    calibrated_on: Day = None,
    due_on: Day = None,
    note: str | None = None,
    size: Annotated[float | None, options.amount("m", "An antenna's extent from tip to tip, m.")] = None,
    dipole: Annotated[
        str | None, typer.Option(metavar="L:r", help="A wire dipole, m; tuned:r for a tuned one.")
    ] = None,
    balun: options.Balun = 50.0,
    shape: Annotated[str | None, typer.Option("--shape", metavar="SHAPE", help=shapes.SHAPE_HELP)] = None,
    made_on: Annotated[
        str | None,
        typer.Option(metavar="NAME|here", help="The site on which it was measured: it cannot validate that."),
    ] = None,
    pol: options.OnePol = None,
    distance: options.OneDistance = None,
    tx_height: Annotated[float | None, options.amount("m", "Only this transmit height, m.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what is understood; needs no daemon.")] = False,
    yes: options.Yes = False,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Show how a file is understood, and store it as the next version of a table. Implausible values need --yes."""
    from siterack.client.files import understand
    from siterack.protocol.shapes import read_shape

    if shape and dipole:
        raise InputError("--shape and --dipole both describe the antenna; give one")
    if shape:
        shapes.read_antennas([shape], 1)  # It names an impossible dimension.
    if made_on and made_on.lower() == "here":
        made_on = remote.connect(site, address).status().site
    reading: dict[str, Any] = {"kind": kind and kind.lower(), "sign": sign and sign.lower()}
    understood = understand(
        file,
        name=name or (file.stem if kind else None),
        freq_unit=freq_unit,
        column=column,
        value_unit=value_unit,
        length_m=length,
        **reading,
        serial=serial,
        calibrated_on=calibrated_on,
        due_on=due_on,
        note=note,
        size_m=size,
        dipole=dipole and _dipole(dipole, balun),
        shape=read_shape(shape) if shape else None,
        ancestry={"origins": [{"site": made_on}]} if made_on else None,
        polarization=pol or None,
        distance_m=distance,
        tx_height_m=tx_height,
    )
    for line in (*understood.notes, *understood.summary):
        typer.echo(words.printable(line), err=as_json)
    if not yes:
        _confirm(file, understood, may_ask=sys.stdin.isatty() and not dry_run)
    if dry_run:
        words.report(understood.table, as_json, ["Nothing is stored."])
        return
    info = remote.connect(site, address).add_table(understood.table)
    span = f"{info.rows} rows from {info.low_hz / 1e6:g} to {info.high_hz / 1e6:g} MHz"
    words.report(info, as_json, [f"Stored the {info.kind} {info.name}@{info.version}: {span}."])


@library.command("list", epilog="Example: siterack library list --kind antenna")
def listing(
    kind: Annotated[str | None, typer.Option(help=f"{_KINDS}.")] = None,
    name: Annotated[str | None, typer.Option(help="Every version of this name.")] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """The versions in use: where each holds, and where it was made."""
    tables = remote.connect(site, address).tables(kind=cast("TableKind | None", kind), name=name)
    heading = ("Kind", "Name", "Version", "MHz", "Serial", "Due", "Holds for", "Made on", "State")
    words.report({"tables": tables}, as_json, words.grid(heading, map(_listed, tables)))


@library.command(epilog="Example: siterack library show antenna sim-a@1")
def show(
    kind: Annotated[str, typer.Argument(help=f"{_KINDS}.")],
    name: Annotated[str, typer.Argument(help="NAME or NAME@VERSION.")],
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
) -> None:
    """One table. What --json prints can be added to another site's library."""
    stored = remote.connect(site, address).table(cast("TableKind", kind), name)
    table = stored.table
    megahertz = [f"{hz / 1e6:.9g}" for hz in table.frequency_hz]
    rows = zip(megahertz, table.value_db, table.uncertainty_db or [None] * len(megahertz), strict=True)
    absent = {field for field in ("shape", "ancestry") if getattr(table, field) is None}
    lines = _details(stored) + words.grid(("MHz", "dB", "Uncertainty (dB)"), rows)
    words.report(table.model_dump(mode="json", exclude=absent), as_json, lines)


def _listed(info: "TableInfo") -> tuple[object, ...]:
    holds = [info.polarization, info.distance_m and f"{info.distance_m:g} m"]
    holds += [info.tx_height_m and f"{info.tx_height_m:g} m high", info.site]
    sites = dict.fromkeys(origin.site for origin in info.ancestry.origins) if info.ancestry else {}
    span = f"{info.low_hz / 1e6:g}-{info.high_hz / 1e6:g}"
    where = ", ".join(str(part) for part in holds if part)
    return info.kind, info.name, info.version, span, info.serial, info.due_on, where, ", ".join(sites), _state(info)


def _state(info: "TableInfo") -> str:
    states = {"withdrawn": info.withdrawal, "approved": info.approval, "spot": info.spot, "simulated": info.simulated}
    return ", ".join(state for state, holds in states.items() if holds)


def _details(stored: "StoredTable") -> list[str]:
    info = stored.info
    lines = [f"version: {info.version}"]
    for key, value in stored.table.model_dump(exclude={"ancestry"}, exclude_none=True).items():
        if isinstance(value, dict):
            lines.append(f"{key}: " + ", ".join(f"{name} {size}" for name, size in value.items()))
        elif value and not isinstance(value, list):
            lines.append(f"{key}: {value}")
    if info.ancestry:
        origins = (f"job {one.job} on {one.site}" if one.job else one.site for one in info.ancestry.origins)
        lines.append(f"descends from: {', '.join(origins)}")
    if info.ancestry and info.ancestry.parents:
        lines.append(f"made with: {', '.join(info.ancestry.parents)}")
    if info.spot:
        lines.append(f"spot calibration: it serves only as {info.name}@{info.version}")
    for what, signed in (("approved", info.approval), ("withdrawn", info.withdrawal)):
        if signed:
            lines.append(f"{what}: {signed.name}, {words.when(signed.at)} {signed.reason}".rstrip())
    return lines


def _confirm(file: Path, understood: "Understood", *, may_ask: bool) -> None:
    if not understood.doubts:
        return
    doubts = ", and ".join(understood.doubts)
    if not (may_ask and typer.confirm(f"{doubts}. Store it all the same?", err=True)):
        raise InputError(f"{file}: {doubts}; check its unit and its column, or confirm it with --yes")


def _dipole(text: str, balun_ohm: float) -> dict[str, float | None]:
    length, _, radius = text.partition(":")
    try:
        return {
            "length_m": None if length.strip().lower() == "tuned" else typed.amount(length, "m"),
            "radius_m": typed.amount(radius, "m"),
            "balun_ohm": balun_ohm,
        }
    except ValueError:
        raise InputError(
            f"--dipole is {text!r}; give length:radius in metres, such as 1.3:0.005 or tuned:0.005"
        ) from None
