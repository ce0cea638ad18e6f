"""What a measurement of site attenuation must show before it can pass, each with its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.daemon.procedures.attenuation import direct
from siterack.daemon.procedures.attenuation.points import Measured, Points
from siterack.daemon.procedures.attenuation.response import LEAST_LIKENESS
from siterack.daemon.procedures.base import Finished
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.procedures.sweeps.record import tunings_of
from siterack.protocol.results import Shown
from siterack.protocol.specs import TransmissionSpec


@dataclass(frozen=True)
class Findings:
    """What a job has measured."""

    inputs: Inputs
    measured: Sequence[Measured]

    @property
    def spec(self) -> TransmissionSpec:
        return self.inputs.spec_as(TransmissionSpec)

    @cached_property
    def points(self) -> Points:
        return Points.join([each.points for each in self.measured])

    def where(self, which: NDArray[np.bool_]) -> str:
        """Such as "3 of 48 points (90 to 600 MHz)"."""
        frequency_mhz = self.points.frequency_hz[which] / 1e6
        low, high = frequency_mhz.min(), frequency_mhz.max()
        span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"{len(frequency_mhz):,} of {len(which):,} points ({span} MHz)"


def path_was_alive(found: Findings) -> Shown:
    lack = _path_lack(found)
    claim = "The signal came through the antennas"
    return Shown(name="path-alive", claim=claim, shown=not lack, evidence=lack or _path_evidence(found.points))


def above_noise_and_ambient(found: Findings) -> Shown:
    signal_db, least_db = found.points.signal_db, found.spec.min_signal_db
    weak = signal_db < least_db
    evidence = f"The signal stood at least {signal_db.min():.1f} dB above both; {least_db:g} dB is required."
    if weak.any():
        evidence = (
            f"At {found.where(weak)} the signal stood less than {least_db:g} dB above ambient or noise. "
            "Raise source_dbm, or allow a larger max_shift_percent."
        )
    claim = "The signal stood above noise and ambient"
    return Shown(name="above-noise", claim=claim, shown=not weak.any(), evidence=evidence)


def no_overload(found: Findings) -> Shown:
    overloaded = found.points.overloaded
    evidence = "Neither the direct readings nor any sweep of the scans showed overload or compression."
    if overloaded.any():
        evidence = (
            f"The receiver was overloaded for {found.where(overloaded)}. Raise attenuation_db or lower source_dbm."
        )
    claim = "The receiver was not overloaded"
    return Shown(name="no-overload", claim=claim, shown=not overloaded.any(), evidence=evidence)


def no_drift(found: Findings) -> Shown:
    drift_db, most_db = np.abs(found.points.drift_db).max(), found.spec.max_drift_db
    evidence = f"The two direct readings differ by up to {drift_db:.2f} dB; {most_db:g} dB is allowed."
    if drift_db > most_db:
        evidence += " Let the instruments warm up, and check the connectors."
    claim = "The source, cables and receiver did not drift"
    return Shown(name="no-drift", claim=claim, shown=bool(drift_db <= most_db), evidence=evidence)


def heights_covered(found: Findings) -> Shown:
    loss_db, most_db = found.points.sampling_loss_db, found.spec.max_sampling_loss_db
    sparse = loss_db > most_db
    if sparse.any():
        evidence = (
            f"At {found.where(sparse)} the heights that were read could hide more than {most_db:g} dB of the maximum. "
            "Check that the mast reaches its heights, or raise max_sampling_loss_db."
        )
    elif any(scan.length_m for each in found.measured for scan in each.scans):
        evidence = (
            f"Both ends of each scan were read, and its gaps can hide at most {loss_db.max():.3f} dB of the maximum; "
            f"{most_db:g} dB is allowed."
        )
    else:
        evidence = "There is no scan, and the receive antenna was read at its one height."
    return Shown(name="heights-covered", claim="Every height was covered", shown=not sparse.any(), evidence=evidence)


def all_corrections_known(found: Findings) -> Shown:
    """The readings themselves are judged above. A point that is doubtful for none of those reasons lacks a value."""
    points, spec = found.points, found.spec
    misread = (
        points.overloaded
        | points.joined
        | points.unmoved
        | points.unconnected
        | (points.signal_db < spec.min_signal_db)
    )
    misread |= (np.abs(points.drift_db) > spec.max_drift_db) | (points.sampling_loss_db > spec.max_sampling_loss_db)
    lacking = ~points.valid & ~misread
    evidence = "The tables and models that were used have a value at every frequency that was read well."
    if lacking.any():
        evidence = f"At {found.where(lacking)} a value is lacking: {points.reason[lacking][0]}."
    claim = "Every correction was known"
    return Shown(name="corrections-known", claim=claim, shown=not lacking.any(), evidence=evidence)


def reading_notes(found: Findings) -> list[str]:
    """Where the job had to depart from its spec to get a valid reading."""
    points, notes = found.points, []
    if shifted := int(points.shifted.sum()):
        notes.append(f"{shifted} points were read at a shifted frequency, to escape ambient signals.")
    if found.spec.rbw_hz and (narrowed := int(np.sum(points.rbw_hz < points.rbw_hz.max()))):
        notes.append(f"{narrowed} points were too close to ambient or noise at rbw_hz, and were read with less.")
    return notes


def header_as_run(header: dict[str, Any], found: Findings, finished: Finished) -> dict[str, Any]:
    """A result's spec omits nothing, so it gets what the planner chose; of its bandwidths, the widest."""
    before = finished[direct.BEFORE]
    chosen = {
        "source_dbm": direct.source_dbm(before, found.spec),
        "attenuation_db": tunings_of(before)[0].sweep.attenuation_db,
        "rbw_hz": float(found.points.rbw_hz.max()),
    }
    left_open = {key: value for key, value in chosen.items() if header["spec"][key] is None}
    return header | {"spec": header["spec"] | left_open}


def _path_lack(found: Findings) -> str | None:
    points = found.points
    if points.joined.any():
        return (
            f"At {found.where(points.joined)} there was no attenuation. Join the cables only for the direct readings."
        )
    if points.unconnected.any():
        return (
            f"At {found.where(points.unconnected)} hardly any signal arrived. Check that both antennas are connected."
        )
    heard = points.signal_db >= found.spec.min_signal_db
    if not heard.any():
        return "No signal stood above the noise. Check that both antennas are connected."
    if (unmoved := points.unmoved & heard).any():
        return (
            f"At {found.where(unmoved)} the level hardly changed as the receive antenna moved. "
            "Check that both antennas are connected, that the mast really moves, and that the cables do not leak."
        )
    return next(filter(None, map(scan_lack, found.measured)), None)


def scan_lack(measured: Measured) -> str | None:
    """Why a placement as a whole does not show that the signal came through antennas that stood as meant."""
    points, title = measured.points, measured.placement.title
    if np.isnan(points.needed_change_db).all():
        return (
            f"Nothing shows that the signal changed with the antenna for {title}: it was neither scanned far enough "
            "nor turned. Measure again, at a height at which it can be turned."
        )
    likeness = points.likeness[points.valid & ~np.isnan(points.likeness)]
    if len(likeness) and np.median(likeness) < LEAST_LIKENESS:
        return (
            f"The height patterns of {title} are not those of this geometry: their correlation with an ideal site's is "
            f"{np.median(likeness):.2f}. Check both antennas' polarisation, the distance and the heights."
        )
    return None


def _path_evidence(points: Points) -> str:
    tested = points.valid & ~np.isnan(points.needed_change_db)
    if not tested.any():
        return "The level changed with the receive antenna in every scan."
    evidence = (
        f"The level changed by at least {points.change_db[tested].min():.1f} dB as the receive antenna rose or turned, "
        f"at the {tested.sum():,} of {len(tested):,} points where it must."
    )
    likeness = points.likeness[tested & ~np.isnan(points.likeness)]
    if len(likeness):
        evidence += f" The height patterns' median correlation with an ideal site's is {np.median(likeness):.2f}."
    return evidence
