"""The true antenna factors, cable losses and gains of the simulated site."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from siterack.drivers.sim.radio.fields import Floats, pair_power
from siterack.drivers.sim.radio.horns import HORN_PREAMP, MICROWAVE, horn_preamp_gain_db
from siterack.drivers.sim.radio.scenario import Curve, RadioScenario, Setup, SiteAttenuation

FREE_SPACE_DB = 20 * float(np.log10(279.1 / np.sqrt(49.2)))
"""Site attenuation at 1 m and 1 MHz between antennas whose factors are 0 dB."""
PAD_DB = 6.0
DIPOLES = ("sim-dipole-1", "sim-dipole-2")
DIPOLE_Q = 5.0
UNTUNED_DB = 20.0
BROADBAND = {  # Gain in dBi, the factor that mismatch alone would give at 30 MHz, and the phase of the ripple.
    "sim-a": (6.5, 7.0, 0.0),
    "sim-a-twin": (6.5, 7.0, 0.0),
    "sim-b": (7.2, 6.0, 2.0),
    "sim-c": (5.4, 7.8, 3.9),
    "sim-d": (6.0, 5.0, 5.1),
}


@dataclass(frozen=True)
class Banded:
    """An antenna for part of the range, whose factor rises steeply outside its band."""

    band_hz: tuple[float, float]
    gain_dbi: float
    low_corner_hz: float
    steepness: float
    high_corner_hz: float
    ripple_phase: float

    def factor_db(self, frequency_hz: Floats) -> Floats:
        mismatch = 1 + (self.low_corner_hz / frequency_hz) ** self.steepness + (frequency_hz / self.high_corner_hz) ** 6
        ripple_db = 0.4 * np.sin(9 * np.log10(frequency_hz / 30e6) + self.ripple_phase)
        matched_db = 20 * np.log10(frequency_hz / 1e6) - 29.8 - self.gain_dbi
        return np.asarray(matched_db + 10 * np.log10(mismatch) + ripple_db)


BANDED = {
    "sim-bicon": Banded((25e6, 300e6), 0.8, 58e6, 6, 400e6, 0.0),
    "sim-bicon-2": Banded((25e6, 300e6), 0.5, 57e6, 6, 410e6, 2.0),
    "sim-bicon-3": Banded((25e6, 300e6), 1.1, 59e6, 6, 390e6, 4.0),
    "sim-lpda": Banded((200e6, 1300e6), 6.5, 150e6, 10, 2.2e9, 0.0),
    "sim-lpda-2": Banded((200e6, 1300e6), 6.9, 155e6, 10, 2.1e9, 2.0),
    "sim-lpda-3": Banded((200e6, 1300e6), 6.1, 145e6, 10, 2.3e9, 4.0),
}


def cable_db(frequency_hz: Floats) -> Floats:
    """The loss of either cable, without its pad. Above 1 GHz the dielectric adds to that of the conductors."""
    gigahertz = frequency_hz / 1e9
    return np.asarray(0.2 + 1.8 * np.sqrt(gigahertz) + 0.15 * np.maximum(gigahertz - 1, 0))


def _broadband_db(name: str, frequency_hz: Floats) -> Floats:
    if name in BROADBAND:
        gain_dbi, mismatch_db, phase = BROADBAND[name]
    else:
        gain_dbi, mismatch_db, phase = np.random.default_rng(zlib.crc32(name.encode())).uniform((5, 5, 0), (7, 7.5, 6))
    decades = np.log10(frequency_hz / 30e6)
    matched_db = 20 * np.log10(frequency_hz / 1e6) - 29.8 - gain_dbi
    smooth_db = 10 * np.log10(10 ** (matched_db / 10) + 10 ** (mismatch_db / 10 - 1.5 * decades))
    return np.asarray(smooth_db + 0.5 * np.sin(7 * decades + phase))


def _dipole_db(frequency_hz: Floats) -> Floats:
    return np.asarray(20 * np.log10(frequency_hz / 1e6) - 31.8)


def _dipole_coupling_db(frequency_hz: Floats) -> Floats:
    ratio = frequency_hz / 30e6
    return np.asarray(5 / (1 + ratio) * np.cos(3 * np.log(ratio)))


def _read(curve: Curve, frequency_hz: Floats) -> Floats:
    return np.asarray(np.interp(np.log(frequency_hz), np.log(curve.frequency_hz), curve.value_db))


class Parts:
    """The hardware between the instruments and the air."""

    def __init__(self, scenario: RadioScenario) -> None:
        self._scenario = scenario
        self._given = {antenna.name: antenna for antenna in scenario.antennas}

    def factor_db(self, name: str, frequency_hz: Floats) -> Floats:
        """An antenna's factor; a tuned dipole's when it is tuned to each frequency in turn."""
        if name in self._given:
            return _read(self._given[name], frequency_hz)
        if name in MICROWAVE:
            return MICROWAVE[name].factor_db(frequency_hz)
        if name in BANDED:
            return BANDED[name].factor_db(frequency_hz)
        return _dipole_db(frequency_hz) if name in DIPOLES else _broadband_db(name, frequency_hz)

    def preamp_gain_db(self, name: str | None, frequency_hz: Floats) -> Floats:
        """Any but the horn's has the scenario's gain up to 3 GHz, and loses 40 dB a decade from there."""
        if name == HORN_PREAMP:
            return horn_preamp_gain_db(frequency_hz)
        return np.asarray(self._scenario.preamp_gain_db - 40 * np.log10(np.maximum(frequency_hz / 3e9, 1)))

    def mounted_db(self, name: str, frequency_hz: Floats, tuned_hz: float | None) -> Floats:
        """The factor of an antenna as it is set."""
        factor_db = self.factor_db(name, frequency_hz)
        if name not in DIPOLES:
            return factor_db
        if tuned_hz is None:
            return factor_db + UNTUNED_DB
        detuning = DIPOLE_Q * (frequency_hz / tuned_hz - tuned_hz / frequency_hz)
        return np.asarray(factor_db + 10 * np.log10(1 + detuning**2))

    def transmit_db(self, setup: Setup, frequency_hz: Floats) -> Floats:
        """From the voltage at the transmit antenna to its far field at 1 m, with the pair's coupling."""
        factor_db = self.mounted_db(setup.tx_antenna, frequency_hz, setup.tuned_hz)
        return factor_db + _spreading_db(frequency_hz) + self._coupling_db(setup, frequency_hz)

    def _coupling_db(self, setup: Setup, frequency_hz: Floats) -> Floats:
        pair = {setup.tx_antenna, setup.rx_antenna}
        for given in self._scenario.site_attenuations:
            if _describes(given, setup):
                return np.asarray(
                    np.interp(np.log(frequency_hz), np.log(given.frequency_hz), self._excess_db(given, setup))
                )
        for coupling in self._scenario.couplings:
            if set(coupling.pair) == pair:
                return _read(coupling, frequency_hz)
        return _dipole_coupling_db(frequency_hz) if pair <= set(DIPOLES) else np.zeros_like(frequency_hz)

    def _excess_db(self, given: SiteAttenuation, setup: Setup) -> Floats:
        """How far a given site attenuation lies above that of two point antennas with the pair's factors."""
        frequency_hz, heights_m = np.array(given.frequency_hz), np.linspace(*given.scan_m, 601)[:, None]
        tilt_deg = np.array(90.0 if given.polarization == "V" else 0.0)
        power = pair_power(setup, self._scenario.site != "far", frequency_hz, heights_m, tilt_deg).max(axis=0)
        factors_db = sum(self.factor_db(name, frequency_hz) for name in given.pair)
        return np.asarray(np.array(given.value_db) - factors_db - _spreading_db(frequency_hz) + 10 * np.log10(power))

    def tables(self) -> list[dict[str, Any]]:
        """What the library of a simulated site starts with."""
        grid_hz = np.geomspace(10e6, 3e9, 250).round(-3)
        tables = []
        for name in (*BROADBAND, *DIPOLES, *BANDED):
            if name not in self._given:
                rows_hz = np.geomspace(*BANDED[name].band_hz, 120).round(-3) if name in BANDED else grid_hz
                tables.append(_table("antenna", name, rows_hz, self.factor_db(name, rows_hz)))
        for name, antenna in MICROWAVE.items():
            if name not in self._given:
                rows_hz = np.geomspace(*antenna.band_hz, 120).round(-3)
                tables.append(_table("antenna", name, rows_hz, antenna.factor_db(rows_hz)) | {"size_m": 0.25})
        microwave_hz = np.geomspace(0.8e9, 40e9, 150).round(-3)
        both_hz = np.append(grid_hz, microwave_hz[microwave_hz > grid_hz[-1]])
        return [
            *tables,
            *({"kind": "antenna", **antenna.model_dump()} for antenna in self._given.values()),
            _table("cable", "sim-rx-cable", both_hz, cable_db(both_hz)),
            _table("cable", "sim-horn-cable", microwave_hz, cable_db(microwave_hz)),
            _table("preamp", HORN_PREAMP, microwave_hz, horn_preamp_gain_db(microwave_hz)),
            _table("preamp", "sim-preamp", grid_hz, np.full_like(grid_hz, self._scenario.preamp_gain_db)),
            _table("coupling", "sim-dipole-coupling", grid_hz, _dipole_coupling_db(grid_hz)),
        ]


def _spreading_db(frequency_hz: Floats) -> Floats:
    return np.asarray(FREE_SPACE_DB - 20 * np.log10(frequency_hz / 1e6))


def _describes(given: SiteAttenuation, setup: Setup) -> bool:
    return (
        set(given.pair) == {setup.tx_antenna, setup.rx_antenna}
        and given.polarization == setup.tx_polarization
        and math.isclose(given.distance_m, setup.distance_m)
        and math.isclose(given.tx_height_m, setup.tx_height_m)
    )


def _table(kind: str, name: str, frequency_hz: Floats, value_db: Floats) -> dict[str, Any]:
    table = {"kind": kind, "name": name, "frequency_hz": frequency_hz.tolist(), "value_db": value_db.round(4).tolist()}
    return table | ({"tuned": True} if name in DIPOLES else {})
