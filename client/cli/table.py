"""`siterack table`: see how a file is read, and convert it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.display import words
from siterack.client.cli.display.output import show
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from siterack.client.files import Curve

app = typer.Typer()
table = typer.Typer(no_args_is_help=True, help="Read and convert tables and traces; needs no daemon.")
app.add_typer(table, name="table")

File = Annotated[Path, typer.Argument(help="CSV or other text, a workbook, Touchstone, JSON or an analyser's export.")]
Unit = Annotated[str | None, typer.Option("--unit", metavar="dBm|dBuV", help="Convert levels, across 50 ohms.")]


@table.command("show")
def show_table(
    file: File,
    freq_unit: options.FreqUnit = None,
    column: options.Column = None,
    unit: Unit = None,
    value_unit: options.ValueUnit = None,
    pol: options.OnePol = None,
    distance: options.OneDistance = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Print a file's values, signed as in the file, and what was understood.

    Example: siterack table show horn.csv --freq-unit GHz
    """
    from siterack.client.files import read_table

    curve = read_table(file, freq_unit, column, value_unit=value_unit, polarization=pol, distance_m=distance)
    curve = _in_unit(curve, unit)
    columns = _columns(curve, "value_db" if as_json else f"value_{_suffix(curve.unit or 'dB')}", with_unit=as_json)
    show(columns, as_json=as_json, plot=plot, title=_summary(curve), notes=curve.notes)


@table.command()
def export(
    file: File,
    out: Annotated[Path, typer.Argument(help="The file to write: .csv, .xlsx or .json.")],
    freq_unit: options.FreqUnit = None,
    column: options.Column = None,
    unit: Unit = None,
    value_unit: options.ValueUnit = None,
    pol: options.OnePol = None,
    distance: options.OneDistance = None,
) -> None:
    """Write one curve of a file as a clean table, with frequencies in Hz and the unit in the heading.

    Example: siterack table export trace.dat trace.xlsx --unit dBuV
    """
    import numpy as np

    from siterack.client.files import read_table, write_columns

    curve = read_table(file, freq_unit, column, value_unit=value_unit, polarization=pol, distance_m=distance)
    curve = _in_unit(curve, unit)
    if out.resolve() == file.resolve():
        raise InputError(f"{out} is the file being read; export it under another name")
    quantity = "af" if curve.quantity == "antenna factor" else (curve.quantity or "value").lower()
    suffix = "db" if (quantity, curve.unit) == ("af", "dB/m") else _suffix(curve.unit or "")
    columns = _columns(curve, f"{quantity}_{suffix}".rstrip("_"))
    stated = curve.holds.certain()
    if curve.interpolation:
        stated["interpolation"] = curve.interpolation
    if curve.simulated:
        stated["data"] = "simulated"
    columns |= {name: np.full(curve.frequency_hz.size, value) for name, value in stated.items()}
    write_columns(out, {name: np.asarray(values).tolist() for name, values in columns.items()})
    for line in (*curve.notes, f"Wrote {out}: {_summary(curve)}."):
        typer.echo(words.printable(line))


def _in_unit(curve: "Curve", unit: str | None) -> "Curve":
    from siterack.client.files.units import only_unit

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
    holds = f", for {curve.holds}" if any(curve.holds) else ""
    return f"{curve.quantity or 'values'} {unit}, {curve.frequency_hz.size} rows from {low:g} to {high:g} MHz{holds}"
