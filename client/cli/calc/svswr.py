"""`siterack calc svswr`: the site VSWR of one line, from saved levels."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.display.output import show
from siterack.client.errors import InputError
from siterack.protocol import typed

if TYPE_CHECKING:
    from siterack.compute.base import Floats

app = typer.Typer()


@app.command("svswr")
def site_vswr(
    files: Annotated[list[Path], typer.Argument(help="The received levels at each position, the nearest first.")],
    distance: Annotated[float, options.amount("m", "From the receive antenna to the nearest position, m.")] = 3.0,
    offsets: Annotated[
        str | None,
        typer.Option(metavar="M,M,…", help="How far each position lies behind the nearest; 0,2,10,18,30,40 cm."),
    ] = None,
    limit: Annotated[float | None, options.amount("db", "The most that passes, dB; 6 unless given.")] = None,
    column: options.Column = None,
    freq_unit: options.FreqUnit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The site VSWR of one line in one polarisation. Exits with 0 only if every frequency is within the limit.

    Example: siterack calc svswr 0cm.csv 2cm.csv 10cm.csv 18cm.csv 30cm.csv 40cm.csv --distance 3
    """
    import numpy as np

    from siterack.client.offline.svswr import read_line
    from siterack.compute.readings.svswr import svswr_db
    from siterack.protocol.specs.svswr import LIMIT_DB, MAX_STEP_HZ, widest_step_hz

    offsets_m, limit_db = _offsets_m(offsets, len(files)), LIMIT_DB if limit is None else limit
    if not 0 < limit_db <= 100:
        raise InputError(f"--limit is {limit_db:g} dB; give one above 0 and up to 100 dB")
    line = read_line(files, freq_unit, column)
    found_db = svswr_db(line.value_db, distance, offsets_m)
    verdicts = np.where(np.isnan(found_db), "inconclusive", np.where(found_db > limit_db, "fail", "pass"))
    notes = [*line.notes, *_summary(line.frequency_hz, found_db, limit_db)]
    if (step_hz := widest_step_hz(line.frequency_hz.tolist())) > MAX_STEP_HZ:
        notes.append(f"The frequencies lie up to {step_hz / 1e6:g} MHz apart; {MAX_STEP_HZ / 1e6:g} MHz is usual.")
    notes.append("Saved levels do not show how far they stood above the noise, which would hide a deep minimum.")
    limits_db = np.full(len(found_db), limit_db)
    columns = {"frequency_hz": line.frequency_hz, "svswr_db": found_db, "limit_db": limits_db, "verdict": verdicts}
    show(columns, as_json=as_json, plot=plot, title=f"Site VSWR at {distance:g} m", notes=notes)
    raise typer.Exit(not (verdicts == "pass").all())


def _offsets_m(text: str | None, file_count: int) -> list[float]:
    from siterack.protocol.specs.svswr import OFFSETS_M, checked_offsets

    try:
        offsets_m = checked_offsets([typed.amount(item, "m") for item in typed.items(text)] if text else [*OFFSETS_M])
    except ValueError as error:
        raise InputError(f"--offsets: {error}") from None
    if file_count != len(offsets_m):
        places = ", ".join(f"{100 * offset_m:g}" for offset_m in offsets_m)
        raise InputError(
            f"a line has {len(offsets_m)} positions, at {places} cm; give one file for each, the nearest first, "
            f"not {file_count}"
        )
    return offsets_m


def _summary(frequency_hz: "Floats", found_db: "Floats", limit_db: float) -> list[str]:
    import numpy as np

    sentences, count = [], len(found_db)
    if lacking := int(np.isnan(found_db).sum()):
        sentences.append(f"At {lacking} of {count} frequencies a position has no level.")
    if lacking < count:
        worst = int(np.nanargmax(found_db))
        sentences.append(
            f"{np.sum(found_db > limit_db)} of {count} frequencies are over {limit_db:g} dB. "
            f"The largest site VSWR is {found_db[worst]:.2f} dB, at {frequency_hz[worst] / 1e6:g} MHz."
        )
    return sentences
