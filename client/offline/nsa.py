"""Normalised site attenuation from a laboratory's saved files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from siterack.client.errors import InputError
from siterack.client.files import Curve, read_as, read_table
from siterack.client.files.curve import LEVEL_UNITS
from siterack.client.files.kinds import implausible
from siterack.client.offline import traces as saved_traces
from siterack.compute.base import Floats
from siterack.compute.readings.tables import interpolate
from siterack.protocol.tables import TableKind

_FIELD = "dBuV/m"


@dataclass
class Measured:
    """The site's NSA, with NaN and a reason wherever the files do not give it."""

    frequency_hz: Floats
    notes: list[str]
    attenuation_db: Floats = field(init=False)
    nsa_db: Floats = field(init=False)
    reasons: list[str | None] = field(init=False)

    def __post_init__(self) -> None:
        if self.frequency_hz.size == 0:
            raise InputError("the files hold no frequency from 9 kHz up; check their frequency unit")
        self.reasons = [None] * self.frequency_hz.size

    def doubt(self, where: NDArray[np.bool_], reason: str) -> None:
        for index in np.flatnonzero(where):
            self.reasons[index] = self.reasons[index] or reason

    def covered(self, table: Curve, what: str) -> Floats:
        """The table's values. Where it has none, the point is in doubt."""
        values = interpolate(table.frequency_hz, table.value_db, self.frequency_hz)
        self.doubt(np.isnan(values), f"the {what} table does not cover it")
        return values


@dataclass(frozen=True)
class SavedFiles:
    """Either a direct trace with site traces, or a table of site attenuation; and the antennas' tables."""

    direct: Path | None
    sites: Sequence[Path]
    attenuation: Path | None
    tx_antenna: Path
    rx_antenna: Path
    coupling: Path | None = None
    freq_unit: str | None = None
    polarization: str | None = None
    """This and the next two choose each file's column, and a file that states another geometry is refused."""
    distance_m: float | None = None
    tx_height_m: float | None = None
    confirmed: bool = False
    """Use a table although its values are implausible."""


def measure(files: SavedFiles, frequency_hz: Floats | None) -> Measured:
    """NSA = V_direct − V_site − AF_tx − AF_rx − ΔAF_TOT, at the files' own frequencies unless others are wanted."""
    notes: list[str] = []

    def noted(path: Path, curve: Curve) -> Curve:
        notes.extend(f"{path}: {note}" for note in curve.notes)
        return curve

    def read(path: Path, kind: TableKind) -> Curve:
        curve = read_as(
            path,
            kind,
            files.freq_unit,
            polarization=files.polarization,
            distance_m=files.distance_m,
            tx_height_m=files.tx_height_m,
        )
        if (doubts := implausible(kind, curve.frequency_hz, curve.value_db)) and not files.confirmed:
            raise InputError(f"{path}: {doubts[0]}; check its unit and its column, or confirm it with --yes")
        return noted(path, curve)

    tx, rx = read(files.tx_antenna, "antenna"), read(files.rx_antenna, "antenna")
    if files.direct and files.sites and not files.attenuation:
        paths = [files.direct, *files.sites]
        traces = [noted(path, _trace(path, files, is_direct=not index)) for index, path in enumerate(paths)]
        direct, *sites = _in_one_unit(paths, traces, notes)
        measured = _from_traces(direct, sites, rx, frequency_hz, notes)
    elif files.attenuation and not (files.direct or files.sites):
        table = read(files.attenuation, "reference")
        measured = Measured(_own_frequencies([table]) if frequency_hz is None else frequency_hz, notes)
        measured.attenuation_db = saved_traces.swept_levels(table, measured.frequency_hz, across_gaps=False)
        measured.doubt(np.isnan(measured.attenuation_db), "the site attenuation has no value there")
    else:
        raise InputError("give --direct with one or more --site, or else --attenuation alone")
    factors_db = measured.covered(tx, "transmit antenna") + measured.covered(rx, "receive antenna")
    if files.coupling:
        factors_db += measured.covered(read(files.coupling, "coupling"), "coupling")
    doubtful = np.array([reason is not None for reason in measured.reasons])
    measured.nsa_db = np.where(doubtful, np.nan, measured.attenuation_db - factors_db)
    return measured


def _trace(path: Path, files: SavedFiles, *, is_direct: bool) -> Curve:
    """The geometry chooses a trace's column. The direct reading holds for any, whatever its file says."""
    try:
        return read_table(
            path, files.freq_unit, prefer=["level"], polarization=files.polarization, distance_m=files.distance_m
        )
    except InputError:
        if not is_direct:
            raise
    return read_table(path, files.freq_unit, prefer=["level"])


def _in_one_unit(paths: list[Path], traces: list[Curve], notes: list[str]) -> list[Curve]:
    """Levels in dBµV, field strengths as they are, or a network analyser's ratios throughout."""
    units = {trace.unit for trace in traces} - {None}
    for path, trace in zip(paths, traces, strict=True):
        is_reading = trace.quantity in (None, "level", "S21", "gain")
        if not is_reading or trace.unit not in (None, "dB", _FIELD, *LEVEL_UNITS):
            raise InputError(
                f"{path}: it holds {trace.quantity or 'values'} in {trace.unit or 'dB'}; "
                "give a trace of levels or of S21"
            )
        if len(units) > 1 and trace.unit in (None, "dB"):
            raise InputError(f"{path}: it names no level unit, unlike the other traces; put dBm or dBuV in its heading")
    shared = min(filter(None, units), default=None)
    if unnamed := [str(path) for path, trace in zip(paths, traces, strict=True) if not trace.unit]:
        if shared == _FIELD:
            raise InputError(f"{unnamed[0]}: it names no unit, and others are in {_FIELD}; put its unit in its heading")
        notes.append(f"No level unit in {', '.join(unnamed)}: all traces are taken to share one.")
    named = [replace(trace, unit=trace.unit or shared) for trace in traces]
    return [trace.in_unit("dBuV") if trace.unit in LEVEL_UNITS else trace for trace in named]


def _from_traces(direct: Curve, sites: list[Curve], rx: Curve, wanted_hz: Floats | None, notes: list[str]) -> Measured:
    lines = saved_traces.narrow_signals(direct)
    if wanted_hz is None:
        wanted_hz = lines.frequency_hz if lines else _own_frequencies(sites)
    measured = Measured(wanted_hz, notes)
    if lines:
        notes.append(f"The direct trace holds {lines.frequency_hz.size} narrow signals; only their peaks are used.")
    else:
        measured.doubt(saved_traces.source_missing(direct, wanted_hz), "the direct trace has no signal there")
        notes.append("Swept traces do not show noise, ambient signals or overload; none of these is checked.")
    levels_db = []
    for trace in (direct, *sites):
        if lines:
            level_db, weak = saved_traces.line_levels(trace, lines, wanted_hz)
        else:
            level_db = saved_traces.swept_levels(trace, wanted_hz, across_gaps=trace is direct)
            weak = np.zeros(wanted_hz.size, dtype=bool)
        measured.doubt(
            np.isnan(level_db), f"{'the direct' if trace is direct else 'a site'} trace has no reading there"
        )
        if trace.unit == _FIELD:
            level_db = level_db - measured.covered(rx, "receive antenna")
        levels_db.append((level_db, weak))
    if any(trace.unit == _FIELD for trace in (direct, *sites)):
        notes.append(f"A trace in {_FIELD} is taken to hold the receive antenna's factor, which is not applied twice.")
    (direct_db, direct_weak), *at_site = levels_db
    measured.doubt(direct_weak, "the direct signal is too near the noise")
    site_db, site_weak = map(np.array, zip(*at_site, strict=True))
    strongest = site_db.argmax(axis=0)
    measured.doubt(site_weak[strongest, np.arange(wanted_hz.size)], "the signal is too near the noise")
    measured.attenuation_db = direct_db - site_db.max(axis=0)
    return measured


def _own_frequencies(curves: list[Curve]) -> Floats:
    frequency_hz = np.unique(np.concatenate([curve.frequency_hz for curve in curves]))
    return frequency_hz[frequency_hz >= saved_traces.LOWEST_HZ]
