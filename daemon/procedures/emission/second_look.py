"""What the peak detector cannot settle: unsteady emissions, and whatever may lie under the peaks of pulses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from siterack.daemon.procedures.emission.field import ALLOWANCE_DB, HEIGHT_LOSS_DB
from siterack.daemon.procedures.emission.judging.finals import Judged
from siterack.daemon.procedures.emission.measuring.final import SHORT_PAUSE_S
from siterack.daemon.procedures.emission.survey import Survey
from siterack.protocol.base import Polarization
from siterack.protocol.state import Peak

METER_S = 0.6
"""The quasi-peak meter comes within 0.2 dB of its reading in this time."""


@dataclass(frozen=True)
class Suspect:
    """A range that is to be searched again, with the quasi-peak detector and waiting out the pauses."""

    polarization: Polarization
    low_hz: float
    high_hz: float
    pause_s: float
    weighted_dbuv: float
    """Its reading so far, which the second look must see again."""
    lacks_maximum: bool
    """The peak detector could not follow the emission to its maximum."""
    matters: bool
    """The job cannot pass without this second look."""
    average_dwell_s: float | None = None
    """Above 1 GHz it is searched with the average detector, and this dwell."""

    @property
    def dwell_s(self) -> float:
        if self.average_dwell_s:
            return self.average_dwell_s
        return METER_S + 1.2 * self.pause_s if self.pause_s > SHORT_PAUSE_S else METER_S

    def apart_hz(self, frequency_hz: float) -> float:
        """How far a frequency lies outside it."""
        return max(self.low_hz - frequency_hz, frequency_hz - self.high_hz, 0.0)

    def is_cleared(self, second: Survey) -> bool:
        """Whether the second look covered it, and with the emission still there."""
        hold_dbuv = second.hold_dbuv[second.point(self.low_hz) : second.point(self.high_hz) + 1]
        if np.isnan(hold_dbuv).any():
            return False
        return bool(hold_dbuv.max() > self.weighted_dbuv - ALLOWANCE_DB)


def suspects(prescan: Survey, judged: Sequence[Judged]) -> list[Suspect]:
    """From the first search's final readings in one polarisation. Ranges that overlap are one."""
    found = [suspect for reading in judged if (suspect := _suspect(prescan, reading))]
    joined: list[Suspect] = []
    for suspect in sorted(found, key=lambda suspect: suspect.low_hz):
        if joined and suspect.low_hz <= (last := joined[-1]).high_hz:
            joined[-1] = replace(
                last,
                high_hz=max(last.high_hz, suspect.high_hz),
                pause_s=max(last.pause_s, suspect.pause_s),
                weighted_dbuv=max(last.weighted_dbuv, suspect.weighted_dbuv),
                lacks_maximum=last.lacks_maximum or suspect.lacks_maximum,
                matters=last.matters or suspect.matters,
            )
        else:
            joined.append(suspect)
    return joined


def second_peaks(second: Survey, searched: Sequence[Suspect]) -> list[Peak]:
    """Where the first search has found the maximum, only what could be over the limit."""
    margin_db = np.zeros(len(second.frequency_hz))
    for suspect in searched:
        if suspect.polarization == second.polarization and suspect.lacks_maximum:
            margin_db[second.around(suspect.low_hz, suspect.high_hz)] = second.band.spec.margin_db
    return second.peaks(margin_db) if second.turns else []


def _suspect(prescan: Survey, reading: Judged) -> Suspect | None:
    band, frequency_hz = prescan.band, reading.final.frequency_hz
    point, pause_s = prescan.point(reading.candidate_hz), reading.pause_s or 0.0
    if reading.is_overloaded or reading.peak_dbuv < prescan.threshold_dbuv[point]:
        return None
    over_db = max(reading.peak_dbuv, prescan.hold_dbuv[point]) - prescan.limit_dbuv[point]
    could_hide = reading.is_pulsed and prescan.hold_dbuv[point] > prescan.limit_dbuv[point] - HEIGHT_LOSS_DB
    # A sweep meets each pulse at another place on the filter's curve, which blurs the pattern.
    is_blurred = reading.is_pulsed and not all(turn.settings[0].time_domain for turn in prescan.turns)
    lacks_maximum = reading.pause_s is not None or is_blurred
    if pause_s > SHORT_PAUSE_S and over_db < -band.spec.margin_db:
        lacks_maximum = False
    if not (could_hide or lacks_maximum):
        return None
    low_hz, high_hz = frequency_hz - band.rbw_hz / 4, frequency_hz + band.rbw_hz / 4
    if could_hide:
        first_hz, last_hz = prescan.served_hz(point, prescan.limit_dbuv - HEIGHT_LOSS_DB)
        low_hz, high_hz = min(low_hz, first_hz), max(high_hz, last_hz)
    return Suspect(
        polarization=prescan.polarization,
        low_hz=float(round(max(low_hz, band.start_hz))),
        high_hz=float(round(min(high_hz, band.stop_hz))),
        pause_s=pause_s,
        weighted_dbuv=round(reading.weighted_dbuv, 2),
        lacks_maximum=lacks_maximum,
        matters=bool(could_hide or over_db > -ALLOWANCE_DB),
    )
