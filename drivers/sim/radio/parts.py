"""The true antenna factors, cable losses and gains of the simulated site."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from siterack.drivers.sim.radio.scenario import Curve, RadioScenario, Setup

Floats = NDArray[np.float64]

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


def cable_db(frequency_hz: Floats) -> Floats:
    """The loss of either cable, without its pad."""
    return 0.2 + 1.8 * np.sqrt(frequency_hz / 1e9)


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
        return _dipole_db(frequency_hz) if name in DIPOLES else _broadband_db(name, frequency_hz)

    def mounted_db(self, name: str, frequency_hz: Floats, tuned_hz: float | None) -> Floats:
        """The factor of an antenna as it is set."""
        factor_db = self.factor_db(name, frequency_hz)
        if name not in DIPOLES:
            return factor_db
        if tuned_hz is None:
            return factor_db + UNTUNED_DB
        detuning = DIPOLE_Q * (frequency_hz / tuned_hz - tuned_hz / frequency_hz)
        return np.asarray(factor_db + 10 * np.log10(1 + detuning**2))

    def coupling_db(self, setup: Setup, frequency_hz: Floats) -> Floats:
        pair = {setup.tx_antenna, setup.rx_antenna}
        for coupling in self._scenario.couplings:
            if set(coupling.pair) == pair:
                return _read(coupling, frequency_hz)
        return _dipole_coupling_db(frequency_hz) if pair <= set(DIPOLES) else np.zeros_like(frequency_hz)

    def tables(self) -> list[dict[str, Any]]:
        grid_hz = np.geomspace(10e6, 3e9, 250).round(-3)

        def table(kind: str, name: str, value_db: Floats) -> dict[str, Any]:
            columns = {"frequency_hz": grid_hz.tolist(), "value_db": value_db.round(4).tolist()}
            return {"kind": kind, "name": name, **columns} | ({"tuned": True} if name in DIPOLES else {})

        built_in = [name for name in (*BROADBAND, *DIPOLES) if name not in self._given]
        return [
            *(table("antenna", name, self.factor_db(name, grid_hz)) for name in built_in),
            *({"kind": "antenna", **antenna.model_dump()} for antenna in self._given.values()),
            table("cable", "sim-rx-cable", cable_db(grid_hz)),
            table("preamp", "sim-preamp", np.full_like(grid_hz, self._scenario.preamp_gain_db)),
            table("coupling", "sim-dipole-coupling", _dipole_coupling_db(grid_hz)),
        ]
