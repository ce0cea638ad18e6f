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
_SAME_EMISSION_HZ = 120e3
"""The bandwidth of a final reading."""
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
    """The peaks that bring the final readings up to six frequencies: the equipment's first, the least margin first."""
    taken_hz = _distinct_hz([final for final in result.finals if final.quasi_peak_dbuv_m is not None])
    peaks: list[Peak] = []
    for spectrum in result.spectra:
        peaks += [peak for peak in _peaks(spectrum) if not _is_ambient_signal(peak, result)]
    widest_hz = (result.spec["stop_hz"] - result.spec["start_hz"]) / _PLACES
    chosen = []
    for peak in sorted(peaks, key=lambda peak: (not peak.above_ambient, peak.margin_db)):
        if len(taken_hz) >= LEAST_LISTED:
            break
        if all(abs(peak.frequency_hz - hz) > min(_APART * hz, widest_hz) for hz in taken_hz):
            taken_hz.append(peak.frequency_hz)
            chosen.append(peak)
    return chosen


def _is_ambient_signal(peak: Peak, result: EmissionResult) -> bool:
    """The report names the ranges that these mask."""
    masked = any(low_hz <= peak.frequency_hz <= high_hz for low_hz, high_hz in result.masked_hz)
    return masked and not peak.above_ambient


def _distinct_hz(finals: Sequence[Final]) -> list[float]:
    found: list[float] = []
    for frequency_hz in sorted(final.frequency_hz for final in finals):
        if not found or frequency_hz - found[-1] > _SAME_EMISSION_HZ:
            found.append(frequency_hz)
    return found


def _peaks(spectrum: Spectrum) -> Iterator[Peak]:
    field, limit = floats(spectrum.peak_dbuv_m), floats(spectrum.limit_dbuv_m)
    ambient = floats(spectrum.ambient_dbuv_m)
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
            levels.append(own.quasi_peak_dbuv_m)
            in_doubt = any(final.verdict == "inconclusive" for final in finals)
            remarks[hz] = "quasi-peak, inconclusive" if in_doubt else "quasi-peak"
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
        and final.quasi_peak_dbuv_m is not None
        and abs(final.frequency_hz - frequency_hz) <= _SAME_EMISSION_HZ
    ]
    return max(near, key=lambda final: final.quasi_peak_dbuv_m or 0.0, default=None)


def _prescan_at(spectrum: Spectrum, frequency_hz: float) -> float | None:
    """Each point of a spectrum is the highest level from its frequency up to the next point's."""
    points_hz = spectrum.frequency_hz
    if not points_hz[0] <= frequency_hz <= 2 * points_hz[-1] - points_hz[-2]:
        return None
    edges_hz = [frequency_hz - _SAME_EMISSION_HZ, frequency_hz + _SAME_EMISSION_HZ]
    first, end = np.searchsorted(points_hz, edges_hz, side="right")
    near: Series = spectrum.peak_dbuv_m[max(first - 1, 0) : end]
    return max((level for level in near if level is not None), default=None)
