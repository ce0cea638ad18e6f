"""`siterack calc nsa`: a site's verdict from saved traces."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.calc import shapes
from siterack.client.cli.display.output import show
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.compute.base import Floats

app = typer.Typer()


@app.command()
def nsa(
    tx_antenna: Annotated[Path, typer.Option(metavar="FILE", help="Factors of the transmit antenna.")],
    rx_antenna: Annotated[Path, typer.Option(metavar="FILE", help="Factors of the receive antenna.")],
    distance: options.Distance,
    direct: Annotated[Path | None, typer.Option(metavar="FILE", help="Trace with the cables joined.")] = None,
    site: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Trace with the antennas. Repeat it to take the maximum.")
    ] = None,
    attenuation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Site attenuation, instead of --direct and --site.")
    ] = None,
    coupling: Annotated[Path | None, typer.Option(metavar="FILE", help="Mutual coupling correction, AF_TOT.")] = None,
    antenna: shapes.Antennas = None,
    pol: options.Pol = "",
    tx_height: options.TxHeight = 1.0,
    scan: options.Scan = "1:4",
    free_space: options.FreeSpace = False,
    tolerance: Annotated[float, options.amount("db", "Largest deviation that passes, dB.")] = 4.0,
    freq: options.Freq = "",
    freq_unit: options.FreqUnit = None,
    yes: options.Yes = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Judge a site from saved files, at their own frequencies or at --freq. Exits with 0 only if it passes.

    Example: siterack calc nsa --direct direct.csv --site site.csv --tx-antenna tx.csv --rx-antenna rx.csv
    --pol H --distance 10
    """
    import numpy as np

    from siterack.client.offline.nsa import SavedFiles, measure
    from siterack.compute.antennas import theory_db
    from siterack.compute.base import FreeSpace

    if not 0 < tolerance <= 100:
        raise InputError(f"--tolerance is {tolerance:g}; give one above 0 and up to 100 dB")
    if not (pol or free_space):
        raise InputError("give --pol H or --pol V, or --free-space for a fully anechoic room")
    ideal = FreeSpace(distance) if free_space else options.geometry(pol, distance, tx_height, scan)
    files = SavedFiles(
        direct,
        site or [],
        attenuation,
        tx_antenna,
        rx_antenna,
        coupling,
        freq_unit,
        polarization=pol or None,
        distance_m=distance,
        tx_height_m=None if free_space else tx_height,
        confirmed=yes,
    )
    measured = measure(files, options.frequencies(freq) if freq else None)
    frequency_hz = measured.frequency_hz
    if coupling and antenna:
        measured.notes.append("The table of --coupling is used, not the model of --antenna.")
    elif not coupling:
        coupling_db, note = shapes.coupling_for(antenna, frequency_hz, ideal)
        measured.doubt(np.isnan(coupling_db), "the antennas' model resonates here; give --coupling")
        measured.nsa_db = measured.nsa_db - coupling_db
        measured.notes.append(note)
    ideal_db = theory_db(frequency_hz, ideal)
    deviation_db = measured.nsa_db - ideal_db
    verdicts = np.where(
        np.isnan(deviation_db), "inconclusive", np.where(np.abs(deviation_db) <= tolerance, "pass", "fail")
    )
    verdict = next(word for word in ("fail", "inconclusive", "pass") if word in verdicts)
    summary = _summary(verdict, frequency_hz, deviation_db, tolerance)
    columns = {
        "frequency_hz": frequency_hz,
        "nsa_db": measured.nsa_db,
        "theory_db": ideal_db,
        "deviation_db": deviation_db,
        "site_attenuation_db": measured.attenuation_db,
        "verdict": verdicts,
        "reason": np.array(measured.reasons, dtype=object),
    }
    title = f"NSA, {shapes.describe_site(ideal)}: {verdict}"
    show(columns, as_json=as_json, plot=plot, title=title, notes=[*dict.fromkeys(measured.notes), summary])
    raise typer.Exit(0 if verdict == "pass" else 1)


def _summary(verdict: str, frequency_hz: "Floats", deviation_db: "Floats", tolerance_db: float) -> str:
    import numpy as np

    failed, unknown = (np.abs(deviation_db) > tolerance_db).sum(), np.isnan(deviation_db).sum()
    summary = (
        f"{verdict.upper()}: of {frequency_hz.size} points from {frequency_hz[0] / 1e6:g} to "
        f"{frequency_hz[-1] / 1e6:g} MHz, {failed} outside ±{tolerance_db:g} dB and {unknown} inconclusive."
    )
    if unknown == frequency_hz.size:
        return summary
    worst = np.nanargmax(np.abs(deviation_db))
    return f"{summary} Largest deviation {deviation_db[worst]:+.2f} dB at {frequency_hz[worst] / 1e6:g} MHz."
