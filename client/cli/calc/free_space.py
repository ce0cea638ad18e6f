"""`siterack calc free-space`: three antennas' gains and factors, from saved attenuations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from siterack.client.cli import options
from siterack.client.cli.display.output import show
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.compute.base import Floats

app = typer.Typer()

_PAIRS = ((0, 1), (0, 2), (1, 2))
_USUAL_GAIN_DBI = (-20.0, 35.0)


@app.command("free-space")
def three_antennas(
    pair12: Annotated[Path, typer.Argument(help="Attenuation or S21 of antennas 1 and 2, from the joined cables.")],
    pair13: Annotated[Path, typer.Argument(help="The same of antennas 1 and 3.")],
    pair23: Annotated[Path, typer.Argument(help="The same of antennas 2 and 3.")],
    distance: options.Distance = 3.0,
    aperture: Annotated[
        float | None, options.amount("m", "The largest dimension of any aperture, m, to check the far field.")
    ] = None,
    sign: Annotated[
        Literal["loss", "s21"] | None,
        typer.Option(help="What positive values mean, if a file leaves that open."),
    ] = None,
    column: options.Column = None,
    freq_unit: options.FreqUnit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Three antennas' gains and factors, from the attenuation of each pair in free space.

    Example: siterack calc free-space pair_12.s2p pair_13.s2p pair_23.s2p --distance 3 --aperture 24cm
    """
    from siterack.client.files.kinds import read_as
    from siterack.client.offline.shared_rows import repeats, shared_rows
    from siterack.compute import free_space

    paths = (pair12, pair13, pair23)
    curves = [read_as(path, "reference", freq_unit, column, sign, distance_m=distance) for path in paths]
    pairs = shared_rows(paths, curves, "pair", "attenuation")
    af_db = free_space.solve(_PAIRS, pairs.value_db, pairs.frequency_hz, distance).af_db
    gain_dbi = free_space.gain_dbi(pairs.frequency_hz, af_db)
    columns = {"frequency_hz": pairs.frequency_hz}
    columns |= {f"af{number}_db": row for number, row in enumerate(af_db, 1)}
    columns |= {f"gain{number}_dbi": row for number, row in enumerate(gain_dbi, 1)}
    notes = [
        *pairs.notes,
        *repeats(paths, pairs),
        *_unusual_gains(gain_dbi),
        _far_field(pairs.frequency_hz, distance, aperture),
        f"The gains include mismatch, and refer to the points between which the {distance:g} m were measured.",
    ]
    show(columns, as_json=as_json, plot=plot, title=f"Three antennas in free space, {distance:g} m apart", notes=notes)


def _unusual_gains(gain_dbi: "Floats") -> list[str]:
    low_dbi, high_dbi = _USUAL_GAIN_DBI
    if not ((gain_dbi < low_dbi) | (gain_dbi > high_dbi)).any():
        return []
    return [
        f"Some gains lie outside {low_dbi:g} to {high_dbi:g} dBi. Check the frequency unit and --distance, and that "
        "the attenuations are counted from the joined cables."
    ]


def _far_field(frequency_hz: "Floats", distance_m: float, aperture_m: float | None) -> str:
    from siterack.compute.free_space import far_field_m

    if aperture_m is None:
        return "The far-field distance was not checked: give --aperture."
    if not 0 < aperture_m <= 10:
        raise InputError(f"--aperture is {aperture_m:g} m; give one above 0 and up to 10 m, such as 24cm")
    needed_m = far_field_m(frequency_hz, aperture_m)
    begins = f"The far field begins at {needed_m[-1]:.2f} m at {frequency_hz[-1] / 1e6:g} MHz"
    if (too_near_hz := frequency_hz[needed_m > distance_m]).size:
        return f"{begins}. From {too_near_hz[0] / 1e6:g} MHz up the antennas were too near, and the gains read low."
    return f"{begins}, so the distance is enough."
