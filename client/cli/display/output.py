"""How commands show arrays: as a table or as JSON, with a plot on request, and progress while they work."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from siterack.client.cli.display.columns import quantity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_MISSING = "-"
_MOST_DECIMALS = {"MHz": 6, "m": 4}


def show(
    columns: Mapping[str, "ArrayLike"],
    *,
    as_json: bool,
    plot: Path | None = None,
    title: str = "",
    notes: Sequence[str] = (),
) -> None:
    """Print equally long columns, whose names end in their units; a single value fills its column.

    The plot is written first, so a bad path prints no result. Notes go to stderr beside JSON, else below the table.
    """
    import numpy as np

    arrays = dict(zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True))
    if plot is not None:
        from siterack.client.cli.display.plot import draw

        draw(arrays, plot, title)
    if as_json:
        typer.echo(json.dumps({name: _values(array) for name, array in arrays.items()}, allow_nan=False))
    else:
        heading, *rows = _table(arrays)
        if title:
            typer.echo(_printable(title))
        typer.secho(heading, bold=True)
        sys.stdout.writelines(f"{row}\n" for row in rows)
    for note in notes:
        typer.echo(_printable(note), err=as_json)


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback `(done, total)` that moves a bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _values(array: "NDArray[Any]") -> list[Any]:
    return [None if isinstance(value, float) and not math.isfinite(value) else value for value in array.tolist()]


def _table(arrays: Mapping[str, "NDArray[Any]"]) -> list[str]:
    aligned = []
    for name, array in arrays.items():
        numeric = array.dtype.kind in "fiu"
        cells = [_printable(quantity(name).heading), *(_numbers(name, array) if numeric else _texts(array))]
        width = max(map(len, cells))
        aligned.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]


def _numbers(name: str, array: "NDArray[Any]") -> list[str]:
    """Levels to 0.01 dB; anything else with the fewest decimals that show the whole column."""
    import numpy as np

    held = quantity(name)
    values = array / held.scale
    finite = values[np.isfinite(values)]
    most = _MOST_DECIMALS.get(held.unit, 3)
    enough = (places for places in range(most) if np.array_equal(finite.round(places), finite.round(most)))
    decimals = 2 if held.is_level else next(enough, most)
    return [f"{value:z.{decimals}f}" if math.isfinite(value) else _MISSING for value in values.tolist()]


def _texts(array: "NDArray[Any]") -> list[str]:
    return [_MISSING if value is None else _printable(str(value)) for value in _values(array)]


def _printable(text: str) -> str:
    """Text from a user's file must not steer the terminal or break a row."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)
