"""`siterack table`: see how a file is read, and convert it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.display.output import show
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from siterack.client.files import Curve

app = typer.Typer()
table = typer.Typer(no_args_is_help=True, help="Read and convert tables and traces; needs no daemon.")
app.add_typer(table, name="table")

File = Annotated[Path, typer.Argument(help="CSV or other text, xlsx, Touchstone, JSON or an analyser's export.")]
Column = Annotated[
    str | None, typer.Option("--column", metavar="NAME|N", help="Which curve of the file: its name or its number.")
]
Unit = Annotated[str | None, typer.Option("--unit", metavar="dBm|dBuV", help="Convert levels, across 50 ohms.")]


@table.command("show")
def show_table(
    file: File,
    freq_unit: options.FreqUnit = None,
    column: Column = None,
    unit: Unit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Print a file's values, signed as in the file, and what was understood.

    Example: siterack table show horn.csv --freq-unit GHz
    """
    curve = _read(file, freq_unit, column, unit)
    columns = _columns(curve, "value_db" if as_json else f"value_{_suffix(curve.unit or 'dB')}", with_unit=as_json)
    show(columns, as_json=as_json, plot=plot, title=_summary(curve), notes=curve.notes)


@table.command()
def export(
    file: File,
    out: Annotated[Path, typer.Argument(help="The file to write: .csv, .xlsx or .json.")],
    freq_unit: options.FreqUnit = None,
    column: Column = None,
    unit: Unit = None,
) -> None:
    """Write one curve of a file as a clean table, with frequencies in Hz and the unit in the heading.

    Example: siterack table export trace.dat trace.xlsx --unit dBuV
    """
    import numpy as np

    from siterack.client.files import write_columns

    curve = _read(file, freq_unit, column, unit)
    if out.resolve() == file.resolve():
        raise InputError(f"{out} is the file being read; export it under another name")
    quantity = "af" if curve.quantity == "antenna factor" else (curve.quantity or "value").lower()
    suffix = "db" if (quantity, curve.unit) == ("af", "dB/m") else _suffix(curve.unit or "")
    columns = _columns(curve, f"{quantity}_{suffix}".rstrip("_"))
    write_columns(out, {name: np.asarray(values).tolist() for name, values in columns.items()})
    for line in (*curve.notes, f"Wrote {out}: {_summary(curve)}."):
        typer.echo("".join(char if char.isprintable() else " " for char in line))


def _read(file: Path, freq_unit: str | None, column: str | None, unit: str | None) -> "Curve":
    from siterack.client.files import read_table
    from siterack.client.files.labels import only_unit

    curve = read_table(file, freq_unit, column)
    return curve.in_unit(only_unit(unit) or unit[:20]) if unit else curve


def _columns(curve: "Curve", name: str, *, with_unit: bool = False) -> dict[str, "ArrayLike"]:
    columns: dict[str, ArrayLike] = {"frequency_hz": curve.frequency_hz, name: curve.value_db}
    if with_unit and curve.unit:
        columns["unit"] = curve.unit
    return columns if curve.uncertainty_db is None else columns | {"uncertainty_db": curve.uncertainty_db}


def _suffix(unit: str) -> str:
    return unit.lower().replace("/", "_")


def _summary(curve: "Curve") -> str:
    low, high = curve.frequency_hz[[0, -1]] / 1e6
    unit = f"in {curve.unit}" if curve.unit else "with no stated unit"
    return f"{curve.quantity or 'values'} {unit}, {curve.frequency_hz.size} rows from {low:g} to {high:g} MHz"
