"""Emissions picked from a result: the six highest, and those that several runs are compared at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from siterack.client.reports.kinds.base import Curve
from siterack.client.reports.plots.figures import floats
from siterack.client.reports.wording import POLARIZATIONS
from siterack.protocol.base import Polarization, Series
from siterack.protocol.results import EmissionResult, Final, Spectrum

LEAST_LISTED = 6
QUASI_PEAK_UP_TO_HZ = 1e9
_APART = 0.01
"""A prescan's peak this close to a higher one, as a part of its frequency, is taken for that one's skirt."""
_PLACES = 20
"""A narrow range is still taken to have room for this many peaks."""
_ABOVE_AMBIENT_DB = 6.0
"""The highest of many sweeps of noise stands a few dB above the ambient scan's."""


@dataclass(frozen=True)
class Peak:
    """A local maximum of the prescan."""

    frequency_hz: float
    polarization: Polarization
    field_dbuv_m: float
    limit_dbuv_m: float
    above_ambient: bool

    @property
    def margin_db(self) -> float:
        return self.limit_dbuv_m - self.field_dbuv_m


def beyond_finals(result: EmissionResult) -> list[Peak]:
    """The peaks that bring the final readings up to six frequencies, below 1 GHz and again above."""
    taken_hz = _distinct_hz([final for final in result.finals if _level(final) is not None])
    peaks: list[Peak] = []
    for spectrum in result.spectra:
        peaks += [peak for peak in _peaks(spectrum) if not _is_ambient_signal(peak, result)]
    widest_hz = (result.spec["stop_hz"] - result.spec["start_hz"]) / _PLACES
    chosen = []
    for low_hz, high_hz in ((0, QUASI_PEAK_UP_TO_HZ), (QUASI_PEAK_UP_TO_HZ, np.inf)):
        within = [peak for peak in peaks if low_hz < peak.frequency_hz <= high_hz]
        chosen += _completing([hz for hz in taken_hz if low_hz < hz <= high_hz], within, widest_hz)
    return chosen


def _completing(taken_hz: list[float], peaks: Sequence[Peak], widest_hz: float) -> list[Peak]:
    """The equipment's first, and the least margin first. No skirt is wider than `widest_hz`."""
    chosen = []
    for peak in sorted(peaks, key=lambda peak: (not peak.above_ambient, peak.margin_db)):
        if len(taken_hz) >= LEAST_LISTED:
            break
        if all(abs(peak.frequency_hz - hz) > min(_APART * hz, widest_hz) for hz in taken_hz):
            taken_hz.append(peak.frequency_hz)
            chosen.append(peak)
    return chosen


def _level(final: Final) -> float | None:
    """With the same detector in every run, whichever limit is the closest."""
    return final.quasi_peak_dbuv_m if final.detector == "quasi-peak" else final.average_dbuv_m


def _bandwidth_hz(frequency_hz: float) -> float:
    """Of a final reading. Two that are closer than this are of one emission."""
    return 120e3 if frequency_hz <= QUASI_PEAK_UP_TO_HZ else 1e6


def _is_ambient_signal(peak: Peak, result: EmissionResult) -> bool:
    """The report names the ranges that these mask."""
    masked = any(low_hz <= peak.frequency_hz <= high_hz for low_hz, high_hz in result.masked_hz)
    return masked and not peak.above_ambient


def _distinct_hz(finals: Sequence[Final]) -> list[float]:
    found: list[float] = []
    for frequency_hz in sorted(final.frequency_hz for final in finals):
        if not found or frequency_hz - found[-1] > _bandwidth_hz(frequency_hz):
            found.append(frequency_hz)
    return found


def _peaks(spectrum: Spectrum) -> Iterator[Peak]:
    field, limit = floats(spectrum.peak_dbuv_m), floats(spectrum.limit_dbuv_m)
    ambient = floats(spectrum.ambient_dbuv_m)
    if spectrum.peak_limit_dbuv_m:
        limit = np.fmax(limit, floats(spectrum.peak_limit_dbuv_m))
    padded = np.pad(np.nan_to_num(field, nan=-np.inf), 1, constant_values=-np.inf)
    is_peak = (field >= padded[:-2]) & (field > padded[2:]) & ~np.isnan(limit)
    for at in np.flatnonzero(is_peak):
        above_ambient = bool(field[at] >= ambient[at] + _ABOVE_AMBIENT_DB)
        yield Peak(spectrum.frequency_hz[at], spectrum.polarization, field[at], limit[at], above_ambient)


def curves(result: EmissionResult, runs: Sequence[EmissionResult]) -> list[Curve]:
    """For each polarisation, the level wherever any run has a final reading; if none has, at the highest peaks."""
    return [_curve(result, spectrum, runs) for spectrum in result.spectra]


def _curve(result: EmissionResult, spectrum: Spectrum, runs: Sequence[EmissionResult]) -> Curve:
    """Like is compared with like: where one run has no final reading, all give their prescan's peak."""
    polarization = spectrum.polarization
    frequency_hz = _compared_hz(runs, polarization)
    levels, remarks = [], {}
    for hz in frequency_hz:
        finals = [final for run in runs if (final := _final_at(run, polarization, hz))]
        own = _final_at(result, polarization, hz)
        if own and len(finals) == len(runs):
            levels.append(_level(own))
            in_doubt = any(final.verdict == "inconclusive" for final in finals)
            detector = "quasi-peak" if own.detector == "quasi-peak" else "average"
            remarks[hz] = f"{detector}, inconclusive" if in_doubt else detector
        else:
            levels.append(_prescan_at(spectrum, hz))
            remarks[hz] = "prescan peak"
    name = POLARIZATIONS[polarization]
    prescan = Curve(
        name,
        "Field",
        "dBµV/m",
        floats(spectrum.frequency_hz),
        floats(spectrum.peak_dbuv_m),
        limit_db=floats(spectrum.limit_dbuv_m),
    )
    return Curve(name, "Field", "dBµV/m", floats(frequency_hz), floats(levels), remarks=remarks, backdrop=prescan)


def _compared_hz(runs: Sequence[EmissionResult], polarization: Polarization) -> list[float]:
    if any(run.finals for run in runs):
        return _distinct_hz([final for run in runs for final in run.finals if final.polarization == polarization])
    return sorted(peak.frequency_hz for peak in beyond_finals(runs[0]))


def _final_at(result: EmissionResult, polarization: Polarization, frequency_hz: float) -> Final | None:
    near = [
        final
        for final in result.finals
        if final.polarization == polarization
        and _level(final) is not None
        and abs(final.frequency_hz - frequency_hz) <= _bandwidth_hz(frequency_hz)
    ]
    return max(near, key=lambda final: _level(final) or 0.0, default=None)


def _prescan_at(spectrum: Spectrum, frequency_hz: float) -> float | None:
    """Each point of a spectrum is the highest level from its frequency up to the next point's."""
    points_hz = spectrum.frequency_hz
    if not points_hz[0] <= frequency_hz <= 2 * points_hz[-1] - points_hz[-2]:
        return None
    edges_hz = [frequency_hz - _bandwidth_hz(frequency_hz), frequency_hz + _bandwidth_hz(frequency_hz)]
    first, end = np.searchsorted(points_hz, edges_hz, side="right")
    near: Series = spectrum.peak_dbuv_m[max(first - 1, 0) : end]
    return max((level for level in near if level is not None), default=None)
